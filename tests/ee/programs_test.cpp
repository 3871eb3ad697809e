#include <catch2/catch.hpp>

#include "capsules/shipped.hpp"
#include "ee/soft_state.hpp"
#include "tests/support/build.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using ee::Counter;

namespace {

ee::CodePtr handler(const std::string& body, const std::string& name = "t") {
  return lua("return { name = '" + name + "', capsules = { start = function(node, capsule) " + body +
             " end } }");
}

Names delivered(Overlay& net, const std::string& at) {
  Names texts;
  for (const ee::Custom& delivery : net.deliveries[at]) {
    texts.push_back(delivery.fault.empty() ? delivery.notes.to_text()
                                           : delivery.source + ": " + delivery.fault);
  }
  return texts;
}

const ee::CodePtr& traceroute() {
  static const auto code = capsules::read_program(SOURCE_DIR "/examples/traceroute.lua");
  return code;
}

}  // namespace

TEST_CASE("a program is fetched from the previous hop, once, by the nodes on its path alone") {
  Overlay net({.links = "origin-core core-edge core-side"});
  net.send("edge", traceroute(), {.type = "start", .destination = "origin"});
  net.send("edge", traceroute(), {.type = "start", .destination = "origin"});
  const Names lines = delivered(net, "edge");
  REQUIRE(lines.size() == 6);
  CHECK(Names(lines.begin() + 3, lines.end()) ==
        Names{"\"0  edge  0.0 ms\"", "\"1  core  2.0 ms\"", "\"2  origin  4.0 ms\""});
  for (const char* node : {"edge", "core", "origin"}) CHECK(net.count(node, Counter::code_fetched) == 1);
  CHECK(net.count("side", Counter::code_fetched) == 0);
}

TEST_CASE("code that does not match its fingerprint never runs") {
  Overlay net;
  net.tap = [](auto&, auto&, ee::Capsule& capsule) {
    if (auto* reply = std::get_if<ee::CodeReply>(&capsule)) reply->code = handler("print('forged')");
    return true;
  };
  net.send("edge", handler(""), {.type = "start", .destination = "origin"});
  CHECK(net.count("core", Counter::code_mismatch) == 1);
  CHECK(net.total(Counter::program_messages) == 0);
  CHECK(delivered(net, "edge") == Names{"core: its code did not come from the previous hop"});
}

TEST_CASE("parking is bounded in number and in time") {
  Overlay net({.limits = {.parked_capsules = 2, .code_timeout = 10s}});
  net.tap = [](auto&, auto&, ee::Capsule& capsule) {
    return !std::holds_alternative<ee::CodeReply>(capsule);
  };
  for (int i = 0; i < 3; ++i) net.send("edge", handler(""), {.type = "start", .destination = "core"});
  CHECK(delivered(net, "edge") == Names{"core: too many capsules are parked"});
  net.advance(8s);
  CHECK(delivered(net, "edge").size() == 3);
  CHECK(net.count("core", Counter::code_unavailable) == 1);
}

TEST_CASE("a capsule and all that it spawns cross no more links than its budget") {
  Overlay net({.links = "origin-a a-b b-origin a-edge"});
  unsigned crossings = 0;
  net.tap = [&](auto&, auto&, ee::Capsule& capsule) {
    const auto* custom = std::get_if<ee::Custom>(&capsule);
    crossings += custom != nullptr && !custom->type.empty() ? 1 : 0;
    return true;
  };
  SECTION("a bomb that doubles at each node") {
    net.send("a", handler("for _, n in ipairs(node.neighbours) do node:send('start', n) end"),
             {.type = "start", .budget = 100});
    CHECK(crossings <= 100);
    CHECK(crossings > 30);
  }
  SECTION("a ping-pong") {
    net.send("a", handler("node:send('start', node.name == 'a' and 'b' or 'a')"),
             {.type = "start", .budget = 100});
    CHECK(crossings == 100);
  }
  SECTION("a loop on one node") {
    net.send("a", handler("node:deliver(1) node:send('start', node.name)"), {.type = "start", .budget = 9});
    CHECK(delivered(net, "a").size() == 11);
  }
  CHECK(net.total(Counter::budget_spent) > 0);
}

TEST_CASE("a flood reaches each node once, although the overlay has cycles") {
  Overlay net({.links = "origin-a origin-b a-b a-edge b-edge"});
  net.send("edge", lua(R"(return { name = "flood", capsules = {
      start = function(node) node:broadcast("flood") end,
      flood = function(node) print(node.name) node:broadcast("flood") end } })"),
           {.type = "start"});
  for (const char* node : {"a", "b", "origin"}) CHECK(net.count(node, Counter::program_messages) == 1);
  CHECK(net.count("edge", Counter::program_messages) == 0);
  CHECK(net.total(Counter::capsules_duplicate) > 0);
}

TEST_CASE("notes travel with a capsule, which can be discarded or find no route") {
  Overlay net;
  const auto walk = handler(R"(table.insert(capsule.notes, node.name)
    if capsule.arrived then node:deliver(capsule.notes) elseif capsule.notes.stop == node.name then node:discard(capsule) end)");
  net.send("origin", walk, {});
  net.send("edge", walk, {.type = "start", .destination = "origin"});
  net.send("edge", walk,
           {.type = "start",
            .destination = "origin",
            .notes = {ee::Value::Table{{{std::string("stop")}, {std::string("core")}}}}});
  net.send("edge", walk, {.type = "start", .destination = "nowhere"});
  CHECK(delivered(net, "origin") == Names{R"({"edge", "core", "origin"})"});
  CHECK(delivered(net, "edge") == Names{"edge: no route to nowhere"});
}

TEST_CASE("soft state belongs to one program on one node, expires, and has a quota") {
  Overlay net({.limits = {.soft_state = 16 * kKiB, .link_timeout = 6h}});
  const std::string count = "local n = (node:get('n') or 0) + 1 node:put('n', n, 5) node:deliver(n)";
  net.send("core", handler(count), {.type = "start"});
  net.send("core", handler(count), {.type = "start"});
  net.send("core", handler(count, "other"), {.type = "start"});
  net.send("edge", handler(count), {.type = "start"});
  net.advance(2s);
  net.send("core", handler(count), {.type = "start"});
  CHECK(delivered(net, "core") == Names{"1", "2", "1", "1"});
  CHECK(delivered(net, "edge") == Names{"1"});

  const auto hoard = handler(
      "node:deliver({ node:get(1) ~= nil, node:get(20) ~= nil }) for i = 1, 20 do node:put(i, "
      "('x'):rep(1000)) end");
  net.send("origin", hoard, {.type = "start"});
  net.send("origin", hoard, {.type = "start"});
  CHECK(delivered(net, "origin").at(1) == "{false, true}");
}

TEST_CASE("a count covers one to two windows") {
  ee::WindowedCount count{Time()};
  for (int second = 0; second < 25; ++second) count.add(1, Time(std::chrono::seconds(second)), 10s);
  const ee::Tally recent = count.add(0, Time(25s), 10s);
  CHECK(recent.count == 15);
  CHECK(recent.span == 15s);
  CHECK(count.add(0, Time(40s), 10s).count == 0);
}

TEST_CASE("a program that is sent cannot touch pages, even if it is the heuristic in force") {
  const auto* action = GENERATE("node:drop('site.test/a')", "node:hold('site.test/b')", "node:push('x')",
                                "node:holds('site.test/a')");
  const auto program =
      lua(std::string("return { name = 't', on_data = function(node, data) node:store(data) end, "
                      "capsules = { start = function(node) ") +
          action + " end } }");
  Overlay net({.heuristic = program});
  net.get("edge", "/a");
  net.send("core", program, {.type = "start"});
  CHECK_THAT(delivered(net, "core").at(0), Contains("only an activated heuristic"));
  CHECK(net.holders("/a") == Names{"core"});
  CHECK(net.status("core").heuristic.faults == 0);
}

TEST_CASE("native code is never run as a guest") {
  Overlay net;
  net.send("core", capsules::read_program(built("lib/hopcache/cache.so")), {.type = "start"});
  CHECK_THAT(delivered(net, "core").at(0), Contains("native code runs only once it is activated"));
}
