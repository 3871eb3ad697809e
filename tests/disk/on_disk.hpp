// An origin node, and an edge with a simulated disk.
#pragma once

#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

namespace hc::test {

/// The edge has a disk, and no memory to spare unless it is given some.
struct OnDisk {
  explicit OnDisk(ByteCount size = 20 * kMiB, ByteCount memory = 0,
                  ee::CodePtr heuristic = shipped("leave-copy-everywhere"))
      : overlay({.links = "origin-edge",
                 .heuristic = std::move(heuristic),
                 .caches = {{"edge", memory}},
                 .disks = {{"origin", {&origins, 0}}, {"edge", {&disk, size}}}}) {
    overlay.server = [this](const http::Request& request) {
      return request.fields.has("If-None-Match") ? Served{fields, "", 304}
                                                 : Served{fields, body_of(request.target())};
    };
  }

  std::string body_of(std::string_view target) const {
    return pattern(page_size, static_cast<unsigned>(quick_hash(target)));
  }

  /// Returns how many of them were hits.
  int visit(int count, const std::string& folder = "/") {
    int hits = 0;
    for (int page = 0; page < count; ++page) {
      const std::string path = folder + std::to_string(page);
      const Asked& asked = overlay.get("edge", path);
      REQUIRE((asked.whole && asked.body == body_of(path)));
      hits += asked.head->outcome == ee::Outcome::hit ? 1 : 0;
    }
    return hits;
  }

  void restart(const std::function<void()>& meanwhile = [] {}) {
    overlay.advance(1s);
    disk.crash(SimulatedDisk::Crash::process);
    overlay.stop("edge");
    disk.mount(overlay.clock());
    meanwhile();
    overlay.start("edge");
    overlay.advance(1s);
  }

  std::string file_ending(std::string_view end) {
    for (const auto& [name, size] : disk.list()) {
      if (name.ends_with(end)) return name;
    }
    throw std::runtime_error("no such file");
  }

  pages::DiskStatus status() { return overlay.status("edge").disk.value(); }

  SimulatedDisk origins;
  SimulatedDisk disk;
  http::Fields fields{{"Cache-Control", "max-age=600"}, {"ETag", "\"1\""}};
  std::size_t page_size = 10'000;
  Overlay overlay;
};

}  // namespace hc::test
