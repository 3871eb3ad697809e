// Purges across restarts, and pages that leave a disk.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/packing.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/versions.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// An edge with a disk and no memory for pages, and an origin node that keeps its purges.
struct EdgeWithDisk {
  ee::Outcome outcome_of(const std::string& page) { return net.get("edge", page).head->outcome; }
  void restart(const std::string& name) {
    net.stop(name);
    net.start(name);
  }

  SimulatedDisk origins;
  SimulatedDisk disk;
  Overlay net{{.links = "origin-edge",
               .limits = {.link_timeout = 6h, .purge_log = kKiB},
               .disks = {{"origin", {&origins, 0}}, {"edge", {&disk, kMiB}}}}};
  Versions versions{net};
};

}  // namespace

TEST_CASE_METHOD(EdgeWithDisk, "no number of purges costs a restarted node a page that they did not name") {
  const auto [scope, start] = GENERATE(table<ee::Purge::Scope, std::string>(
      {{ee::Purge::Scope::page, "/"}, {ee::Purge::Scope::prefix, "/"}, {ee::Purge::Scope::tag, "tag-"}}));
  const std::string at = GENERATE("origin", "edge");
  for (const char* page : {"/x", "/y"}) outcome_of(page);
  net.advance(1s);
  net.stop("edge");
  // The edge either hears of them from the journal of an origin node that has restarted too, or takes them
  // itself while it reads its disk.
  if (at == "edge") net.start("edge");
  net.purge(at, {.scope = scope, .site = "*", .subject = start + "x"});
  for (int purge = 0; purge < 1100; ++purge)
    net.purge(at, {.scope = scope, .site = "*", .subject = fmt::format("{}none-{}", start, purge)});
  restart(at);
  if (at != "edge") net.start("edge");
  net.advance(1s);
  CHECK(outcome_of("/x") == ee::Outcome::fetched);
  CHECK(outcome_of("/y") == ee::Outcome::hit);
}

TEST_CASE_METHOD(EdgeWithDisk,
                 "the digests in a journal of format 1 still purge, and do after it is rewritten") {
  for (const char* page : {"/x", "/y"}) outcome_of(page);
  net.advance(1s);
  net.stop("edge");
  net.stop("origin");
  const std::uint64_t hash = quick_hash("site.test/x");
  std::string digest;
  for (unsigned shift = 0; shift < 32; shift += 8) digest += static_cast<char>(hash >> shift);
  // The epoch, the run and the era; one issuer, whose only purge is in its digest; and an empty log.
  std::string snapshot;
  for (const std::uint64_t number : {5, 1, 0, 1, 77, 1, 1}) pack(snapshot, number);
  pack_all(snapshot, digest, std::uint64_t{0});
  origins.content("purges").clear();
  append_record(origins.content("purges"), snapshot, 1);
  net.start("origin");
  net.advance(1s);
  restart("origin");
  net.start("edge");
  net.advance(1s);
  CHECK(outcome_of("/x") == ee::Outcome::fetched);
  CHECK(outcome_of("/y") == ee::Outcome::hit);
}

TEST_CASE_METHOD(EdgeWithDisk,
                 "a 304 for a page that has left the disk meanwhile takes no other page with it") {
  net.server = [](const http::Request& request) {
    const http::Fields fields{{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}};
    return request.fields.has("If-None-Match") ? Served{fields, "", 304, 20s}
                                               : Served{fields, pattern(50'000)};
  };
  net.plan().caches["edge"] = 200'000;
  net.plan().disks["edge"].second = 20 * kMiB;
  restart("edge");
  net.advance(1s);
  // The later pages push the first out of memory.
  for (const char* page : {"/99", "/1", "/2", "/3", "/4", "/5"}) {
    outcome_of(page);
    net.advance(1s);
  }
  net.advance(2min);
  Asked& validation = net.ask("edge", "/99");
  for (int page = 100; page < 600; ++page) {
    outcome_of(fmt::format("/{}", page));
    net.advance(20ms);
  }
  REQUIRE(net.holders("/99").empty());
  const std::size_t held = net.status("edge").objects;
  REQUIRE((held > 10 && !validation.is_over()));
  CHECK(net.wait(validation).body == pattern(50'000));
  CHECK(net.status("edge").objects == held);
  CHECK(net.count("edge", ee::Counter::stored) - net.count("edge", ee::Counter::evicted) ==
        net.status("edge").objects);
  CHECK(net.count("edge", ee::Counter::not_stored_too_large) == 0);
}
