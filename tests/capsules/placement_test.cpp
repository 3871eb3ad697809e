#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

namespace {

/// Each of Network A's edges asks once.
void round_of_requests(Overlay& net, const std::string& page, Duration pause = 1s) {
  for (int edge = 1; edge <= 8; ++edge) {
    REQUIRE(net.get("edge" + std::to_string(edge), page).whole);
    net.advance(pause / 8);
  }
}

bool is_push(const ee::Capsule& capsule) { return std::holds_alternative<ee::Push>(capsule); }

}  // namespace

TEST_CASE("the simple heuristics keep copies where their names say") {
  const auto [name, first, second] = GENERATE(table<const char*, Names, Names>({
      {"none", {}, {}},
      {"leave-copy-everywhere", {"a", "c", "d"}, {"a", "c", "d"}},
      {"leave-copy-down", {"a"}, {"a", "c"}},
  }));
  Overlay net({.links = "origin-a a-b b-c c-d d-edge", .heuristic = shipped(name), .caches = {{"b", 0}}});
  net.get("edge", "/x");
  CHECK(net.holders("/x") == first);
  net.get("edge", "/x");
  CHECK(net.holders("/x") == second);
  CHECK(net.installed() == second);
}

TEST_CASE("threshold push: pages that are asked for once install no cache") {
  Overlay net({.links = kNetworkA, .heuristic = shipped("threshold-push")});
  for (int page = 0; page < 200; ++page)
    net.get("edge" + std::to_string(1 + page % 8), "/" + std::to_string(page));
  CHECK(net.installed().empty());
  CHECK(net.total(Counter::pushes_sent) == 0);
}

TEST_CASE("threshold push: a node pushes once requests exceed (E - 1) d + E, and not before") {
  // At the origin E = 1 and d = 0, so the threshold is 1. At core E = 3 and d = 4, so it is 11.
  Overlay net(
      {.links = "origin-core:4 core-edge1 core-edge2 core-edge3", .heuristic = shipped("threshold-push")});
  for (int asked = 1; asked <= 12; ++asked) {
    net.get("edge" + std::to_string(1 + asked % 3), "/x");
    CAPTURE(asked);
    CHECK(net.count("origin", Counter::pushes_sent) == (asked >= 2 ? 1 : 0));
    CHECK(net.count("core", Counter::pushes_sent) == (asked >= 12 ? 1 : 0));
  }
}

TEST_CASE(
    "threshold push: a popular page moves down until the origin sees only renewals, and those above let go") {
  Overlay net({.links = kNetworkA, .heuristic = shipped("threshold-push")});
  round_of_requests(net, "/once-each-to-learn-the-tree");
  net.get("edge1", "/x");
  net.get("edge5", "/x");
  CHECK(net.holders("/x").empty());
  round_of_requests(net, "/x");
  CHECK_THAT(net.holders("/x"), Catch::VectorContains(std::string("b")));
  for (int round = 0; round < 3; ++round) round_of_requests(net, "/x");
  CHECK(net.holders("/x") == Names{"a1", "a2", "b1", "b2"});

  net.served.clear();
  for (int round = 0; round < 60; ++round) round_of_requests(net, "/x", 5s);
  CHECK(net.holders("/x") == Names{"a1", "a2", "b1", "b2"});
  CHECK(net.served.size() >= 16);
  CHECK(net.served.size() <= 20);
  for (const ee::Request& request : net.served) CHECK(request.renewal);

  net.advance(100s);
  CHECK(net.holders("/x").size() == 4);
  net.advance(21s);
  CHECK(net.holders("/x").empty());
}

TEST_CASE("threshold push: without letting go, every level keeps its copy") {
  Overlay net({.links = kNetworkA, .heuristic = shipped("threshold-push", {{"let_go", "false"}})});
  for (int round = 0; round < 6; ++round) round_of_requests(net, "/x");
  net.advance(1h);
  CHECK(net.holders("/x") == Names{"a", "a1", "a2", "b", "b1", "b2"});
}

TEST_CASE("threshold push: an unwilling node relays a push, and an edge without a cache drops it") {
  Overlay net({.links = "origin-top top-router router-left router-right left-edge1 right-edge2 edge1-beyond",
               .heuristic = shipped("threshold-push"),
               .caches = {{"router", 0}}});
  for (int i = 0; i < 20; ++i) {
    net.get(i % 2 == 0 ? "edge1" : "edge2", "/x");
    net.advance(1s);
  }
  CHECK(net.holders("/x") == Names{"left", "right"});
  CHECK(net.count("edge1", Counter::pushes_received) > 0);
  CHECK(net.count("beyond", Counter::pushes_received) == 0);
}

TEST_CASE("threshold push: a push goes only away from the origin") {
  Overlay net({.links = "origin-a origin-b a-b a-edge",
               .heuristic = shipped("threshold-push"),
               .caches = {{"a", 0}, {"b", 0}}});
  net.get("edge", "/x");
  net.get("edge", "/x");
  net.advance(1s);
  CHECK(net.total(Counter::pushes_received) == 3);
  CHECK(net.total(Counter::pushes_off_route) == 2);
}

TEST_CASE("threshold push: a push that nobody took drops nothing, and is repeated with back-off") {
  Overlay net({.links = "origin-upper upper-lower lower-edge", .heuristic = shipped("threshold-push")});
  net.tap = [](const std::string& from, auto&, ee::Capsule& capsule) {
    return from != "upper" || !is_push(capsule);
  };
  for (int i = 0; i < 200; ++i) {
    net.get("edge", "/x");
    net.advance(100ms);
  }
  CHECK(net.holders("/x") == Names{"upper"});
  CHECK(net.count("upper", Counter::pushes_sent) == 3);  // after 0, 1 and 9 seconds; the next is due after 73
  net.tap = nullptr;
  net.advance(53s);
  net.get("edge", "/x");
  net.advance(1s);
  CHECK(net.holders("/x") == Names{"lower"});
}

TEST_CASE("threshold push: a copy that is lost in a restart comes back") {
  Overlay net({.links = "origin-upper upper-lower lower-edge", .heuristic = shipped("threshold-push")});
  for (int life = 0; life < 2; ++life) {
    for (int i = 0; i < 10; ++i) {
      net.advance(1s);
      net.get("edge", "/x");
    }
    CHECK(net.holders("/x") == Names{"lower"});
    net.stop("lower");
    net.start("lower");
  }
}

TEST_CASE("threshold push: a page without a lifetime is never pushed") {
  const auto* directives = GENERATE("no-store", "private, max-age=60", "max-age=0", "no-cache, max-age=60");
  Overlay net({.heuristic = shipped("threshold-push")});
  net.server = [&](auto&) { return Served{{{"Cache-Control", directives}, {"ETag", "\"1\""}}}; };
  for (int i = 0; i < 20; ++i) net.get("edge", "/x");
  CHECK(net.installed().empty());
  CHECK(net.total(Counter::hook_faults) == 0);
}
