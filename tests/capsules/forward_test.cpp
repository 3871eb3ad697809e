#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

namespace {

/// The usual route from the edge is by way of `near`.
const std::string kTwoWays = "origin-near near-fork fork-edge origin-far2 far2-far1 far1-fork:2";

/// `ways` is a Lua table of each node's next hop.
ee::CodePtr steering(std::string_view ways) {
  return lua(fmt::format(R"(local ways = {} return {{ name = "steer",
    on_request = function(node, request) if ways[node.name] then node:forward(request, ways[node.name]) end end,
    on_data = function(node, data) node:store(data) end }})",
                         ways));
}

bool has_logged(const Overlay& net, std::string_view words) {
  return std::ranges::any_of(net.log(), [&](const auto& line) { return line.find(words) != line.npos; });
}

}  // namespace

TEST_CASE("a request takes the chosen hops, and its data comes back by them") {
  Overlay net({.links = kTwoWays, .heuristic = steering("{ fork = 'far1', far1 = 'far2' }")});
  net.server = [](auto&) { return Served{.body = pattern(500'000)}; };
  CHECK(net.get("edge", "/x").body == pattern(500'000));
  CHECK(net.holders("/x") == Names{"far1", "far2", "fork"});
  CHECK(net.count("near", Counter::requests) == 0);
  CHECK(net.total(Counter::forwards) == 2);
  CHECK(net.total(Counter::forwards_looped) + net.total(Counter::forwards_failed) == 0);
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a loop ends in the usual route, and is counted") {
  const char* ways = GENERATE("{ fork = 'edge' }", "{ fork = 'far1', far1 = 'fork' }",
                              "{ near = 'origin', origin = 'far2', far2 = 'far1', far1 = 'fork' }");
  CAPTURE(ways);
  Overlay net({.links = kTwoWays, .heuristic = steering(ways)});
  CHECK(net.get("edge", "/x").body == "page");
  CHECK(net.served.size() == 1);
  CHECK(net.total(Counter::forwards_looped) == 1);
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a dead link ends in the usual route, and is counted") {
  Overlay net({.links = kTwoWays, .heuristic = steering("{ fork = 'far1' }")});
  SECTION("it is down already") {
    net.cut("fork", "far1");
    CHECK(net.get("edge", "/x").body == "page");
  }
  SECTION("it dies with the request on it") {
    net.silence("fork", "far1");
    Asked& asked = net.ask("edge", "/x");
    net.advance(100ms);
    net.cut("fork", "far1");
    CHECK(net.wait(asked).body == "page");
  }
  CHECK(net.count("fork", Counter::forwards_failed) == 1);
  CHECK(net.total(Counter::hook_faults) == 0);
}

TEST_CASE("two requests that are sent towards each other do not wait for each other") {
  Overlay net(
      {.links = "origin-a origin-b a-b a-edge1 b-edge2", .heuristic = steering("{ a = 'b', b = 'a' }")});
  Asked& first = net.ask("edge1", "/x");
  Asked& second = net.ask("edge2", "/x");
  net.advance(100ms);
  CHECK(first.body == "page");
  CHECK(second.body == "page");
  CHECK(net.leftovers() == 0);
}

TEST_CASE("requests that wander at random each get their page once, with no time-out") {
  const ee::CodePtr wander = lua(R"(return { name = "wander",
    on_request = function(node, request) node:forward(request, node.neighbours[math.random(#node.neighbours)]) end,
    on_data = function(node, data) if math.random() < 0.2 then node:store(data) end end })");
  Overlay net({.links = "origin-a origin-b a-b a-c b-d c-d c-e d-f e-f a-f e-edge1 f-edge2 c-edge3",
               .heuristic = wander});
  net.server = [](const http::Request& request) { return Served{.body = request.key + pattern(70'000)}; };
  std::vector<Asked*> all;
  for (int i = 0; i < 300; ++i) {
    all.push_back(&net.ask(fmt::format("edge{}", 1 + i % 3), fmt::format("/{}", i / 10)));
    net.advance(300us);
  }
  net.advance(1s);
  for (std::size_t i = 0; i < all.size(); ++i) {
    REQUIRE(all[i]->whole);
    REQUIRE(all[i]->body.ends_with(fmt::format("/{}", i / 10) + pattern(70'000)));
  }
  CHECK(net.total(Counter::forwards_looped) > 0);
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a program learns a link's cost, delay and load, and the way on from its far end") {
  Overlay net({.links = kTwoWays, .heuristic = lua(R"(return { name = "look", on_request = function(node)
    if node.name ~= "fork" then return end
    local far = node:link("far1")
    print(far and string.format("far %g %g %d", far.cost, far.distance, far.hops) or "far is down",
          "load", node:link("near").load) end })")});
  net.server = [](auto&) { return Served{.delay = 1s}; };
  net.ask("edge", "/1");
  net.ask("edge", "/2");
  net.advance(5s);
  CHECK(has_logged(net, "far 2 2 2 load 0"));
  CHECK(has_logged(net, "far 2 2 2 load 1"));
  net.cut("fork", "far1");
  net.get("edge", "/3");
  CHECK(has_logged(net, "far is down load 0"));
}

TEST_CASE("a neighbour that is none is a fault with its line") {
  const std::string call = GENERATE("forward(request, 'far2')", "link('far2')");
  Overlay net({.links = kTwoWays,
               .heuristic = lua("return { name = 'lost', on_request = function(node, request)\n"
                                "  if node.name == 'edge' then node:" +
                                call + " end end }")});
  CHECK(net.get("edge", "/x").body == "page");
  CHECK(net.total(Counter::hook_faults) == 1);
  CHECK(has_logged(net, ":2: 'far2' is not a neighbour of edge, which has fork"));
}
