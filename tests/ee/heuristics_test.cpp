#include <algorithm>
#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using ee::Counter;

namespace {

Names printed(const Overlay& net) {
  Names lines;
  for (const std::string& line : net.log()) {
    const auto mark = line.find(" program_messages: t:");
    if (mark != std::string::npos) lines.push_back(line.substr(0, mark) + line.substr(mark + 21));
  }
  return lines;
}

}  // namespace

TEST_CASE("a faulty hook has no effect and fails no request, and after five is no longer called") {
  const auto* fault =
      GENERATE("error('oops')", "while true do end", "local s = 'x' while true do s = s .. s end");
  const auto faulty =
      lua(std::string("return { name = 't', on_data = function(node, data) node:store(data) print('x') ") +
          fault + " end }");
  Overlay net({.heuristic = faulty});
  for (int i = 1; i <= 8; ++i) {
    CHECK(net.get("edge", "/a").body == "page");
    CHECK(net.status("core").heuristic.disabled == (i >= 5));
  }
  CHECK(net.installed().empty());
  CHECK(std::ranges::count(printed(net), "core: x") == 5);  // which is how its author finds the fault
  CHECK(net.count("core", Counter::hook_faults) == 5);
  CHECK_THAT(net.status("core").heuristic.last_fault, Catch::StartsWith("test.lua:1:"));
  CHECK(std::ranges::count(net.log(), "core: programs_disabled: t is no longer called, after 5 faults") == 1);

  net.load("core", faulty);
  CHECK_FALSE(net.status("core").heuristic.disabled);
}

TEST_CASE("what a faulty hook wrote in soft state and in notes is undone") {
  Overlay net(
      {.links = "origin-edge", .heuristic = lua(R"(return { name = "t", on_request = function(node, request)
      print(node:get("k"), (node:tally("k", 1, 60)), request.notes.n)
      node:put("k", 1) request.notes.n = 1
      if request.key == "site.test/bad" and node.is_edge then error("no") end
    end })")});
  net.get("edge", "/bad");
  net.get("edge", "/good");
  CHECK(printed(net) ==
        Names{"edge: nil 1.0 nil", "origin: nil 1.0 nil", "edge: nil 1.0 nil", "origin: 1 2.0 1"});
}

TEST_CASE("hooks are told the path so far, and notes go up with the request and come back with the data") {
  Overlay net({.links = "origin-a:5 a-b:2 b-c c-edge",
               .heuristic = lua(R"(return { name = "t",
    on_request = function(node, r) r.notes.path = (r.notes.path or "") .. node.name:sub(1, 1) end,
    on_hit = function(node, hit) hit.notes.path = hit.notes.path .. "!" print(hit.from, hit.hops, hit.caches_passed, hit.size) end,
    on_data = function(node, d)
      print(d.from, d.hops, d.caches_passed, d.caches_left, d.cost, node.distance, d.notes.path)
      if node.name == "a" then node:store(d) end
    end })"),
               .caches = {{"b", 0}}});
  net.get("edge", "/x");
  CHECK(printed(net) == Names{"origin: nil 0 0 2 0.0 0.0 ecbao", "a: origin 1 0 1 5.0 5.0 ecbao",
                              "b: a 2 1 1 2.0 7.0 ecbao", "c: b 3 1 0 3.0 8.0 ecbao",
                              "edge: c 4 2 0 4.0 9.0 ecbao"});
  net.get("edge", "/x");
  CHECK(printed(net).at(5) == "a: b 3 1 4");
  CHECK(printed(net).at(7) == "c: b 2 0 0 3.0 8.0 ecb!");
}

TEST_CASE("a heuristic hears of timers, of evictions, and of what its neighbours hold") {
  Overlay net({.heuristic = lua(R"(return { name = "t",
    on_data = function(node, data) node:store(data) end,
    on_store = function(node, page) node:wake("tick", 10) end,
    on_timer = function(node, timer) print(timer.key, math.floor(node.now)) end,
    on_evict = function(node, page) print("evicted", page.key) end,
    on_holding = function(node, page) print(page.from, page.key, page.held) end })"),
               .caches = {{"core", 1200}}});
  net.get("edge", "/a");
  net.advance(5s);
  net.get("edge", "/b");
  net.advance(1min);
  CHECK(printed(net) == Names{"origin: core site.test/a true", "core: evicted site.test/a",
                              "origin: core site.test/b true", "origin: core site.test/a false",
                              "core: tick 16"});
}

TEST_CASE("a load spreads from one node, keeps the pages, and lets requests in flight finish as they began") {
  Overlay net;
  net.get("edge", "/old");
  net.server = [](auto&) { return Served{.delay = 30s}; };
  const Asked& in_flight = net.ask("edge", "/slow");
  net.advance(1s);
  net.load("origin", shipped("none"));
  net.advance(1s);
  CHECK(net.status("edge").heuristic.name == "none");
  net.get("edge", "/new");
  CHECK(in_flight.whole);
  CHECK(net.holders("/old") == Names{"core"});
  CHECK(net.holders("/slow") == Names{"core"});
  CHECK(net.holders("/new").empty());
}

TEST_CASE("a request that outruns its heuristic's code is parked, and then runs under it") {
  Overlay net({.heuristic = shipped("none")});
  net.load("edge", shipped("leave-copy-down"));
  net.get("edge", "/a");
  CHECK(net.count("core", Counter::capsules_parked) == 2);
  CHECK(net.holders("/a") == Names{"core"});
}

TEST_CASE("a request is served although its heuristic's code is lost, and the node keeps asking for that") {
  Overlay net({.heuristic = shipped("none")});
  net.tap = [](auto&, auto&, ee::Capsule& capsule) {
    return !std::holds_alternative<ee::CodeReply>(capsule);
  };
  net.load("edge", shipped("leave-copy-down"));
  CHECK(net.get("edge", "/a").body == "page");
  CHECK(net.status("core").heuristic.name == "none");
  net.tap = nullptr;
  net.advance(2s);
  CHECK(net.status("origin").heuristic.name == "leave-copy-down");
}

TEST_CASE("naming a program in a request does not activate it") {
  Overlay net({.heuristic = shipped("none")});
  const auto greedy =
      lua("return { name = 'g', on_data = function(n, d) n:store(d) end, capsules = { start = type } }");
  net.send("edge", greedy, {.type = "start", .destination = "origin"});
  net.tap = [&](auto&, auto&, ee::Capsule& capsule) {
    if (auto* request = std::get_if<ee::Request>(&capsule)) request->program = greedy->fingerprint();
    return true;
  };
  CHECK(net.get("edge", "/a").whole);
  CHECK(net.installed().empty());
  CHECK(net.count("core", Counter::program_not_active) == 1);
}

TEST_CASE("a node that joins late, or restarts, fetches the heuristic in force") {
  Overlay net({.absent = {"edge"}});
  net.load("origin", shipped("threshold-push", {{"let_go", "false"}}));
  net.advance(1s);
  net.stop("core");
  net.start("edge");
  net.start("core");
  net.advance(1s);
  CHECK(net.status("edge").heuristic.name == "threshold-push");
  CHECK(net.status("edge").heuristic.parameters == ee::Parameters{{"let_go", "false"}});
}

TEST_CASE("two loads at once end with one heuristic everywhere") {
  Overlay net;
  net.load("origin", shipped("none"));
  net.load("edge", shipped("leave-copy-down"));
  net.advance(1s);
  CHECK(net.status("origin").heuristic.name == net.status("edge").heuristic.name);
  CHECK(net.status("core").heuristic.name == net.status("edge").heuristic.name);
}

TEST_CASE("a load that fails changes nothing") {
  Overlay net;
  CHECK_THROWS_WITH(net.load("core", lua("return {")), Contains("test.lua:1:"));
  CHECK(net.status("core").deployment.version == 0);
}

TEST_CASE("each site may run its own heuristic") {
  Overlay net({.links = "origin1-core origin2-core core-edge",
               .sites = {{"origin1", "one.test"}, {"origin2", "two.test"}}});
  net.load("core", shipped("none"), "two.test");
  net.advance(1s);
  CHECK(net.get("edge", "one.test/a").answered_by() == "origin1");
  CHECK(net.get("edge", "two.test/a").answered_by() == "origin2");
  CHECK(net.holders("one.test/a") == Names{"core"});
  CHECK(net.holders("two.test/a").empty());
}

TEST_CASE("a node that joins waits once for each program that it lacks") {
  Overlay net({.absent = {"edge"}});
  for (int site = 0; site < 20; ++site) {
    net.load("origin", lua("return { name = 'h" + std::to_string(site) + "' }"),
             "site" + std::to_string(site));
  }
  net.start("edge");
  net.advance(1s);
  CHECK(net.status("edge").sites.size() == 20);
  CHECK(net.count("edge", ee::Counter::capsules_parked) == 20);
}
