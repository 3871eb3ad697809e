// Where replicas keep pages, and how often they ask the server.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cmath>

#include "overlay/mesh/node.hpp"
#include "overlay/mesh/rendezvous.hpp"
#include "tests/support/dice.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

struct Sprayed {
  explicit Sprayed(Plan plan = cluster_of(6, 4)) : overlay(std::move(plan)) {
    overlay.server = [](const http::Request& request) {
      return Served{{{"Cache-Control", "max-age=36000"}}, std::string(request.target())};
    };
  }

  std::string any(std::size_t replicas) { return fmt::format("r{}", 1 + dice.below(replicas)); }
  /// Asks for each page once, and returns how many the server was asked for.
  std::size_t fetches_for(int pages, std::size_t replicas) {
    overlay.served.clear();
    for (int page = 0; page < pages; ++page) {
      const std::string path = fmt::format("/{}", page);
      REQUIRE(overlay.get(any(replicas), path).body == path);
    }
    return overlay.served.size();
  }
  std::string owner_of(const std::string& path) {
    return std::string(overlay.node("r1").context().routes.owners_of(quick_hash("site.test" + path)).present);
  }
  std::string other_than(const std::string& replica) const { return replica == "r1" ? "r2" : "r1"; }

  Overlay overlay;
  Dice dice{1};
};

double zipf_hit_ratio(Plan plan, std::size_t replicas) {
  constexpr int kRequests = 8000;
  Sprayed cluster(std::move(plan));
  Dice pages(2);
  for (int request = -kRequests / 2; request < kRequests; ++request) {
    if (request == 0) cluster.overlay.served.clear();
    const double drawn = static_cast<double>(pages.below(1'000'000)) / 1e6;
    const auto rank = static_cast<int>(std::pow(1 + drawn * (std::pow(3001, 0.1) - 1), 10));
    cluster.overlay.get(cluster.any(replicas), fmt::format("/{}", rank));
  }
  return 1 - static_cast<double>(cluster.overlay.served.size()) / kRequests;
}

}  // namespace

TEST_CASE("owners have shares in proportion to their room, and a newcomer takes pages only for itself") {
  mesh::Rendezvous before;
  before.add("a", 100, 0.5);
  before.add("b", 100, 0.5);
  before.add("c", 200, 0.5);
  mesh::Rendezvous after = before;
  after.add("d", 100, 0.01);
  after.add("e", 500, 0);
  std::map<std::string_view, int> shares;
  int misplaced = 0;
  for (std::uint64_t page = 0; page < 20'000; ++page) {
    const std::string_view was = before.owners_of(page).present;
    const auto [is, former] = after.owners_of(page);
    ++shares[is];
    misplaced += is == was || ((is == "d" || is == "e") && former == was) ? 0 : 1;
  }
  CHECK(misplaced == 0);
  for (const auto& [name, due] : {std::pair("a", 2000), {"b", 2000}, {"c", 4000}, {"d", 2000}, {"e", 10'000}})
    CHECK(shares[name] == Approx(due).epsilon(0.06));
}

TEST_CASE_METHOD(Sprayed, "with room for all, each page is fetched once and kept once") {
  CHECK(fetches_for(1000, 4) == 1000);
  CHECK(fetches_for(1000, 4) + fetches_for(1000, 4) == 0);
  std::uint64_t copies = 0;
  for (const char* replica : {"r1", "r2", "r3", "r4"}) copies += overlay.status(replica).objects;
  CHECK(copies == Approx(1000).margin(10));
}

TEST_CASE("with little room, four replicas come within three points of one with their summed cache") {
  const ByteCount each = GENERATE(50'000, 200'000);
  Plan alone = cluster_of(2, 1, 4 * each);
  CHECK(zipf_hit_ratio(cluster_of(4, 4, each), 4) > zipf_hit_ratio(alone, 1) - 0.03);
}

TEST_CASE("copies give way to the pages that a replica owns") {
  Sprayed cluster(cluster_of(4, 4, 100'000));
  for (int page = 0; page < 200; ++page) {
    for (int again = 0; again < 6; ++again) cluster.overlay.get("r1", fmt::format("/{}", page));
  }
  CHECK(cluster.overlay.count("r1", ee::Counter::evicted) > 0);
  CHECK(cluster.fetches_for(200, 4) == 0);
}

TEST_CASE_METHOD(Sprayed, "a busy page is answered where it is asked for") {
  for (const char* replica : {"r1", "r2", "r3", "r4"}) {
    for (int request = 0; request < 4; ++request) overlay.get(replica, "/busy");
    CHECK(overlay.get(replica, "/busy").answered_by() == replica);
  }
  CHECK(overlay.served.size() == 1);
}

TEST_CASE_METHOD(Sprayed, "a crowd at all replicas makes one fetch, and so does the renewal of its copies") {
  const std::string control = GENERATE("max-age=5", "max-age=5, stale-while-revalidate=60");
  overlay.server = [&](const http::Request&) {
    return Served{{{"Cache-Control", control}}, "page", 200, 300ms};
  };
  for (const std::size_t fetches : {1, 2}) {
    std::vector<Asked*> crowd(40);
    for (Asked*& asked : crowd) asked = &overlay.ask(any(4), "/cold");
    for (Asked* asked : crowd) CHECK(overlay.wait(*asked).body == "page");
    overlay.advance(10s);
    CHECK(overlay.served.size() == fetches);
  }
}

TEST_CASE_METHOD(Sprayed,
                 "the client that began a fetch leaves, and those at all replicas still get the page") {
  overlay.server = [](const http::Request&) { return Served{.body = "page", .delay = 300ms}; };
  Asked& first = overlay.ask(other_than(owner_of("/slow")), "/slow");
  overlay.advance(100ms);
  std::vector<Asked*> crowd(8);
  for (Asked*& asked : crowd) asked = &overlay.ask(any(4), "/slow");
  overlay.advance(100ms);
  overlay.leave(first);
  for (Asked* asked : crowd) CHECK(overlay.wait(*asked).body == "page");
  CHECK(overlay.served.size() == 1);
}

TEST_CASE_METHOD(Sprayed, "newcomers get their pages from the former owners") {
  fetches_for(1000, 4);
  const std::size_t replicas = GENERATE(5, 6);
  overlay.start("r5");
  if (replicas == 6) overlay.start("r6");
  overlay.advance(1s);
  CHECK(fetches_for(1000, replicas) + fetches_for(1000, replicas) == 0);
  CHECK(overlay.status("r5").objects > 100);
}

TEST_CASE_METHOD(Sprayed, "a newcomer stops asking former owners that have nothing for it") {
  fetches_for(20, 4);
  overlay.start("r5");
  overlay.advance(1s);
  fetches_for(3000, 5);
  CHECK(overlay.count("r5", ee::Counter::server_requests) > 500);
  CHECK(overlay.total(ee::Counter::false_hits) < 250);
}

TEST_CASE_METHOD(Sprayed, "a replica that is about to leave hands its pages over") {
  fetches_for(400, 4);
  overlay.node("r4").enter(mesh::Node::Stage::handing_over);
  overlay.advance(1s);
  CHECK(fetches_for(400, 3) == 0);
  overlay.stop("r4");
  CHECK(fetches_for(400, 3) == 0);
}

TEST_CASE_METHOD(Sprayed, "what cannot be cached goes straight to the server") {
  overlay.server = [](const http::Request& request) {
    return Served{{{"Cache-Control", request.fields.has("Cookie") ? "private" : "max-age=60"}}};
  };
  const std::string asked = other_than(owner_of("/mine"));
  CHECK(overlay.get(asked, "/mine", {}, "POST").answered_by() == asked);
  CHECK(overlay.get(asked, "/mine", {{"Cookie", "user=1"}}).answered_by() == owner_of("/mine"));
  CHECK(overlay.get(asked, "/mine", {{"Cookie", "user=1"}}).answered_by() == asked);
  CHECK(overlay.get(asked, "/mine").answered_by() == owner_of("/mine"));
}

TEST_CASE_METHOD(Sprayed,
                 "a request outlives its owner, before the head and within a body without a validator") {
  const std::string body = pattern(3'000'000);
  overlay.server = [&](const http::Request&) { return Served{.body = body, .delay = 100ms}; };
  const std::string owner = owner_of("/page");
  Asked& asked = overlay.ask(other_than(owner), "/page");
  overlay.advance(GENERATE(50ms, 104ms, 110ms));
  REQUIRE(!asked.is_over());
  overlay.stop(owner);
  CHECK((overlay.wait(asked).whole && asked.body == body));
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Sprayed,
                 "replicas that disagree about the members pass no request on twice, and still cache") {
  overlay.cut("r1", "r2");
  overlay.cut("r3", "r4");
  std::uint32_t most_hops = 0;
  overlay.tap = [&](auto&, auto&, ee::Capsule& capsule) {
    const auto* request = std::get_if<ee::Request>(&capsule);
    if (request != nullptr && request->leg == ee::Leg::detour)
      most_hops = std::max(most_hops, request->hops + 1);
    return true;
  };
  for (int round = 0; round < 20; ++round) fetches_for(100, 4);
  CHECK(fetches_for(100, 4) == 0);
  CHECK(most_hops == 1);
}

TEST_CASE_METHOD(Sprayed,
                 "a replica with another heuristic in its file keeps that, and is still used as an owner") {
  overlay.plan().heuristic = shipped("cluster", {{"busy", "5"}});
  overlay.start("r5");
  overlay.advance(1s);
  CHECK(overlay.status("r5").heuristic.fingerprint != overlay.status("r1").heuristic.fingerprint);
  CHECK(fetches_for(200, 5) + fetches_for(200, 5) == 200);
}

TEST_CASE("under a strong policy, no replica gives a page that has been written to at another") {
  Plan plan = cluster_of(4, 4);
  plan.policy.set("consistency", GENERATE("validate", "invalidate", "replicate", "adaptive"));
  Sprayed cluster(plan);
  int version = 0;
  cluster.overlay.server = [&](const http::Request& request) {
    version += request.method == "POST" ? 1 : 0;
    return Served{{{"Cache-Control", "max-age=600"}, {"ETag", fmt::format("\"{}\"", version)}},
                  std::to_string(version)};
  };
  for (int step = 0; step < 200; ++step) {
    if (step % 25 == 24) cluster.overlay.get(cluster.any(4), "/page", {}, "POST");
    cluster.overlay.advance(10ms);
    CHECK(cluster.overlay.get(cluster.any(4), "/page").body == std::to_string(version));
  }
}

TEST_CASE_METHOD(Sprayed, "replicas take no native code from the operator") {
  const auto code = std::make_shared<const ee::Code>("a.so", Bytes::copy_of("\177ELF"));
  CHECK_THROWS_WITH(overlay.load("r1", code), Catch::Contains("native code only from its own files"));
}
