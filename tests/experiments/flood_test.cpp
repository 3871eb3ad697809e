#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

/// A scenario in which the program gets one capsule, at a node of a grid of 100.
std::string on_a_grid(const Scratch& scratch, const std::string& program, const std::string& via,
                      int budget) {
  return scratch.write("grid.toml", fmt::format(R"(topology = {{ generator = "grid", rows = 10 }}
    heuristics = [{{ name = "{0}", sends = [{{ via = "{1}", to = "{1}", type = "start", budget = {2} }}] }}])",
                                                program, via, budget));
}

}  // namespace

TEST_CASE("a flood that handles each capsule once reaches a grid of 100 nodes on a budget of 1,000") {
  const std::string pass_on = GENERATE(
      "node:broadcast('start')", "for _, name in ipairs(node.neighbours) do node:send('start', name) end");
  const Scratch scratch;
  const std::string program = scratch.write("flood.lua", R"(return { name = "flood", capsules = {
    start = function(node, capsule)
      if not capsule.arrived or node:get("seen") then return end
      node:put("seen", true) node:observe("reached", 1) )" + pass_on +
                                                             " end } }");
  const Results results = sim(on_a_grid(scratch, program, GENERATE("origin", "r55"), 1000) + " --strict");
  CHECK(results.row(0).at_pointer("/observed/reached/count") == 100);
}

TEST_CASE("a program that multiplies crosses no more links than its budget, and is told where it ran out") {
  const int budget = GENERATE(50, 1000, 4000);
  const Scratch scratch;
  const std::string program = scratch.write("rabbits.lua", R"(return { name = "rabbits", capsules = {
    start = function(node, capsule)
      if not capsule.arrived then return end
      node:observe("links", capsule.from and 1 or 0)
      for _, name in ipairs(node.neighbours) do node:send("start", name) node:send("start", name) end end } })");
  const std::string scenario = on_a_grid(scratch, program, "r55", budget);
  const Results results = sim(scenario);
  const double crossed = results.row(0).at_pointer("/observed/links/sum").to_number<double>();
  CHECK(crossed <= budget);
  CHECK(crossed >= budget / 4.0);
  CHECK_THAT(results.errors, Catch::Contains("rabbits.lua:5"));
  CHECK(run_hopcache({"sim", scenario, "--strict"}).status == 1);
}

TEST_CASE("the example of aggregation counts a grid") {
  const Scratch scratch;
  const Results results =
      sim(on_a_grid(scratch, SOURCE_DIR "/examples/aggregate.lua", GENERATE("origin", "r55"), 1000) +
          " --strict");
  CHECK(results.row(0).at_pointer("/observed/nodes/max") == 100);
  CHECK(results(0, "deliveries") == 1);
}
