#include <catch2/catch.hpp>
#include <cmath>

#include "tests/support/versions.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

namespace {

const std::string kFamily = "origin-parent parent-a parent-b parent-c a-edge1 b-edge2 c-edge3";

std::string page(int number) { return "/" + std::to_string(number); }

}  // namespace

TEST_CASE("mirror tables: a miss becomes a sibling's hit, over the siblings' own link if they have one") {
  const bool linked = GENERATE(false, true);
  Overlay net({.links = kFamily + (linked ? " a-b" : ""), .heuristic = shipped("mirror-tables")});
  net.server = [](auto&) { return Served{.body = pattern(300'000)}; };
  net.get("edge1", "/x");
  net.advance(2s);
  const auto before = net.status("parent").received["a"];
  const Asked& asked = net.get("edge2", "/x");
  CHECK(asked.answered_by() == "a");
  CHECK(asked.body == pattern(300'000));
  CHECK((net.status("parent").received["a"] - before >= 300'000) != linked);
  CHECK(net.total(Counter::sibling_hits) == 1);
  CHECK(net.holders("/x") == Names{"a", "b"});
}

TEST_CASE("mirror tables: false hits come at the rate that the filter's size predicts") {
  const int bits = GENERATE(1600, 3200);
  constexpr int kHeld = 400;
  constexpr int kAsked = 2000;
  Overlay net({.links = kFamily,
               .heuristic = shipped("mirror-tables", {{"bits", std::to_string(bits)}}),
               .caches = {{"c", 0}}});
  net.server = [](auto&) { return Served{{{"Cache-Control", "max-age=86400"}}}; };
  for (int number = 0; number < 2 * kHeld; ++number)
    net.get(number % 2 == 0 ? "edge1" : "edge2", page(number));
  net.advance(2s);
  net.server = [](auto&) { return Served{{{"Cache-Control", "no-store"}}}; };
  const auto before = net.total(Counter::false_hits);
  for (int number = 0; number < kAsked; ++number) REQUIRE(net.get("edge3", page(10'000 + number)).whole);

  const double in_one = std::pow(1 - std::exp(-4.0 * kHeld / bits), 4);
  const double expected = kAsked * (1 - std::pow(1 - in_one, 2));
  CHECK(static_cast<double>(net.total(Counter::false_hits) - before) ==
        Approx(expected).margin(3.5 * std::sqrt(expected)));
}

TEST_CASE("mirror tables: the least loaded holder is chosen") {
  Overlay net({.links = kFamily, .heuristic = shipped("mirror-tables")});
  for (const char* edge : {"edge1", "edge2"}) net.get(edge, "/x");
  net.advance(2s);
  for (int number = 0; number < 5; ++number) net.get("edge1", page(number));
  CHECK(net.get("edge3", "/x").answered_by() == "b");
}

TEST_CASE("mirror tables: a sibling that is dead, silent or empty costs a detour and no request") {
  Overlay net({.links = kFamily + GENERATE("", " a-b"), .heuristic = shipped("mirror-tables"), .limits = {}});
  net.server = [](auto&) { return Served{{{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}}}; };
  net.get("edge1", "/x");
  net.advance(2s);
  SECTION("dead") { net.stop("a"); }
  SECTION("silent") { net.silence("parent", "a"); }
  SECTION("restarted") {
    net.stop("a");
    net.start("a");
    net.advance(1s);
  }
  const Asked& other = net.ask("edge2", "/x");
  CHECK(net.get("edge2", "/x").body == "page");
  CHECK(net.leftovers() == 0);
  CHECK(other.body == "page");
}

TEST_CASE("making filters counts against a hook's instructions") {
  Overlay net({.heuristic = lua(R"(return { name = "t", on_data = function(node, data)
    node:store(data)
    if data.key == "site.test/last" and node.can_cache then for _ = 1, 2000 do node:bloom_filter(8, 1) end end
  end })")});
  for (int number = 0; number < 200; ++number) net.get("edge", page(number));
  net.get("edge", "/last");
  CHECK(net.count("core", Counter::hook_faults) == 1);
}

TEST_CASE("hash routing keeps each page once, and a lost cache moves only its own pages") {
  Overlay net({.links = kFamily + " parent-spare", .heuristic = shipped("hash-routing")});
  std::map<int, Names> holders;
  for (int number = 0; number < 100; ++number) {
    for (const char* edge : {"edge1", "edge2", "edge3"}) net.ask(edge, page(number));
    net.advance(100ms);
    REQUIRE((holders[number] = net.holders(page(number))).size() == 1);
  }
  CHECK(net.served.size() == 100);
  CHECK(net.installed().size() == 5);
  CHECK(net.total(Counter::released_timeout) == 0);

  std::vector<const Asked*> all;
  all.reserve(100);
  for (int number = 0; number < 100; ++number) all.push_back(&net.ask("edge1", page(number)));
  net.advance(2ms);
  net.stop("spare");
  CHECK(net.leftovers() == 0);
  for (int number = 0; number < 100; ++number) {
    CHECK(all[number]->whole);
    CHECK((all[number]->answered_by() == "origin") == (holders[number] == Names{"spare"}));
  }
}

TEST_CASE("a heuristic that sends every request elsewhere, at every node, makes no loop") {
  const std::string action = GENERATE("detour", "refer");
  Overlay net({.links = kFamily + " a-b b-c",
               .heuristic = lua("return { name = 'astray', on_request = function(node, request) local all = "
                                "node.neighbours; all[#all + 1] = 'nobody'; node:" +
                                action + "(request, all[math.random(#all)]) end }")});
  std::vector<const Asked*> all;
  all.reserve(300);
  for (int number = 0; number < 300; ++number)
    all.push_back(&net.ask("edge" + std::to_string(1 + number % 3), page(number / 10)));
  CHECK(net.leftovers() == 0);
  CHECK(std::ranges::all_of(all, &Asked::whole));
  CHECK(net.total(Counter::hook_faults) + net.total(Counter::budget_spent) == 0);
}

TEST_CASE("broadcast: a page over the threshold reaches every edge cache, once on each link") {
  Overlay net({.links = kNetworkA, .heuristic = shipped("broadcast", {{"threshold", "2"}})});
  net.server = [](auto&) { return Served{.body = pattern(500'000)}; };
  for (int edge = 1; edge <= 8; ++edge) net.get("edge" + std::to_string(edge), page(edge));
  net.get("edge1", "/x");
  net.get("edge3", "/x");
  CHECK(net.holders("/x") == Names{"a1", "a2"});
  const auto before = net.status("b2").received["b"];
  net.get("edge5", "/x");
  CHECK(net.leftovers() == 0);
  CHECK(net.holders("/x") == Names{"a1", "a2", "b1", "b2"});
  CHECK(net.status("b2").received["b"] - before == Approx(500'000).margin(200));
  const Asked& asked = net.get("edge8", "/x");
  CHECK(asked.answered_by() == "b2");
  CHECK(asked.body == pattern(500'000));
}

TEST_CASE("a private answer is never offered") {
  Overlay net(
      {.links = kNetworkA,
       .heuristic = lua("return { name = 'eager', on_data = function(node, data) node:offer(data) end }")});
  net.get("edge1", "/x", {{"Authorization", "secret"}});
  CHECK(net.total(Counter::offers_sent) == 0);
  net.get("edge1", "/x");
  CHECK(net.leftovers() == 0);
  CHECK(net.total(Counter::offers_sent) == 11);
}

TEST_CASE("multicast: each round crosses each link of the tree once, until the joins expire") {
  const ee::CodePtr program = shipped(SOURCE_DIR "/examples/multicast.lua");
  Overlay net({.links = kNetworkA});
  int crossings = 0;
  net.tap = [&](auto&, auto&, ee::Capsule& capsule) {
    const auto* custom = std::get_if<ee::Custom>(&capsule);
    crossings += custom != nullptr && custom->type == "page" ? 1 : 0;
    return true;
  };
  const auto lasting = [](double seconds) { return ee::Value{ee::Value::Table{{{"seconds"}, {seconds}}}}; };
  for (const char* edge : {"edge1", "edge2", "edge8"})
    net.send(edge, program, {.type = "join", .destination = "origin", .notes = lasting(60)});
  net.advance(30s);
  net.send("origin", program, {.type = "start", .destination = "origin", .notes = lasting(2)});
  net.advance(5s);
  CHECK(crossings == 4 * 7);
  for (const char* edge : {"edge1", "edge2", "edge8"}) CHECK(net.deliveries[edge].size() == 4);
  CHECK(net.deliveries["origin"].empty());

  net.advance(2min);
  net.send("origin", program, {.type = "start", .destination = "origin", .notes = lasting(1)});
  CHECK(crossings == 4 * 7);
}

TEST_CASE("a program that keeps time by sending to itself stops when its budget is spent") {
  Overlay net;
  net.send("edge",
           lua("return { name = 'clock', capsules = { tick = function(node) node:deliver(1) "
               "node:send('tick', node.name, nil, 10) end } }"),
           {.type = "tick", .budget = 3});
  CHECK(net.deliveries["edge"].size() == 1);
  net.advance(1h);
  REQUIRE(net.deliveries["edge"].size() == 5);
  CHECK(net.deliveries["edge"].back().fault == "its hop budget is spent");
}

TEST_CASE("a renewal in the background makes no detour, and does not look like one that failed") {
  Overlay net({.heuristic = lua(R"(return { name = 'h',
      on_request = function(node, request)
        if request.via then error('via ' .. request.via) end
        if request.renewal then node:detour(request, 'origin') end
      end,
      on_data = function(node, data) if node.name == 'edge' then node:store(data) end end })"),
               .caches = {{"edge", kMiB}}});
  net.server = [](auto&) {
    return Served{.fields = {{"Cache-Control", "max-age=1, stale-while-revalidate=60"}}};
  };
  net.get("edge", "/x");
  net.advance(2s);
  net.get("edge", "/x");
  net.advance(500ms);
  CHECK(net.served.size() == 2);
  CHECK(net.total(ee::Counter::detours) == 0);
  CHECK(net.total(ee::Counter::hook_faults) == 0);
}
