// One film behind an origin node, a core and an edge, on virtual time.
#pragma once

#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "http/slice.hpp"
#include "http/validation.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

namespace hc::test {

inline http::Fields range_of(ByteCount first, std::optional<ByteCount> end = {}) {
  return {{"Range", fmt::format("bytes={}-{}", first, end ? std::to_string(*end - 1) : "")}};
}

struct Cinema {
  explicit Cinema(ByteCount core = 64 * kMiB, ByteCount edge = 0)
      : Cinema(Plan{.caches = {{"core", core}, {"edge", edge}}}) {}
  explicit Cinema(Plan plan) : overlay((plan.slices = true, plan)) {
    overlay.server = [this](const http::Request& request) { return serve(request); };
  }

  /// As a sound server does.
  Served serve(const http::Request& request) const {
    const http::ResponsePtr whole = http::make_response(200, "OK", fields, film.size());
    if (http::is_not_modified(request, *whole)) return {fields, "", 304};
    const auto range = has_ranges ? http::requested_range(request, *whole) : std::nullopt;
    return range ? part(*range) : Served{fields, film};
  }
  Served part(http::ByteRange range) const {
    const auto head = http::partial_response(*http::make_response(200, "OK", fields, film.size()), range);
    return {head->fields, film.substr(range.first, range.size()), head->status};
  }

  Asked& ask(ByteCount first, std::optional<ByteCount> end = {}) {
    return overlay.ask("edge", "/film", range_of(first, end));
  }
  /// These two also let the fills end.
  bool gets(ByteCount first, ByteCount size) {
    const Asked& asked = overlay.wait(ask(first, first + size));
    overlay.advance(1s);
    return asked.whole && asked.status() == 206 && asked.body == film.substr(first, size) &&
           asked.field("Content-Range") ==
               fmt::format("bytes {}-{}/{}", first, first + size - 1, film.size());
  }
  bool downloads(http::Fields lines = {}) {
    const Asked& asked = overlay.get("edge", "/film", std::move(lines));
    overlay.advance(1s);
    return asked.whole && asked.status() == 200 && asked.body == film;
  }
  void change() {
    film = pattern(film.size(), ++version);
    fields.set("ETag", fmt::format("\"{}\"", version));
  }

  /// The Range of each request to the server since the last call, with "all" for none.
  Names asked_for() {
    Names ranges;
    for (const ee::Request& request : std::exchange(overlay.served, {}))
      ranges.emplace_back(request.http->fields.find("Range").value_or("all"));
    return ranges;
  }
  std::vector<int> slices_at(const std::string& node) {
    std::vector<int> numbers;
    for (int number = 0; number * kMiB < film.size(); ++number) {
      if (overlay.node(node).cache().holds(http::slice_key("site.test/film", number)))
        numbers.push_back(number);
    }
    return numbers;
  }

  unsigned version = 1;
  std::string film = pattern(12'000'000);
  http::Fields fields{{"Cache-Control", "max-age=60"},
                      {"ETag", "\"1\""},
                      {"Accept-Ranges", "bytes"},
                      {"Content-Type", "video/mp4"}};
  bool has_ranges = true;
  Overlay overlay;
};

}  // namespace hc::test
