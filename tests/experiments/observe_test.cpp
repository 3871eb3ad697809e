#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "overlay/credentials/token.hpp"
#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

/// A heuristic whose second line runs at the cache for its `n`th request.
std::string observer(const Scratch& scratch, std::string_view line) {
  return scratch.write("observer.lua",
                       fmt::format("local n = 0 return {{ name = 'observer', on_request = function(node) "
                                   "if not node.can_cache then return end n = n + 1\n{} end }}",
                                   line));
}

double observed(const Results& results, std::string_view path) {
  return results.row(0).at_pointer(fmt::format("/observed/{}", path)).to_number<double>();
}

}  // namespace

TEST_CASE("observed numbers become figures, without those of the warm-up") {
  const Scratch scratch;
  const std::string scenario =
      "workload.requests=120 --warm-up 20 --heuristic " + observer(scratch, "node:observe('n', n - 50)");
  const Results results = sim(scenario);
  // They are -29 to 70.
  CHECK(observed(results, "n/count") == 100);
  CHECK(observed(results, "n/sum") == 2050);
  CHECK(observed(results, "n/mean") == 20.5);
  CHECK(observed(results, "n/min") == -29);
  CHECK(observed(results, "n/p50") == Approx(20).epsilon(0.002));
  CHECK(observed(results, "n/p90") == Approx(60).epsilon(0.002));
  CHECK(observed(results, "n/max") == 70);
  CHECK(results.row(0).at_pointer("/percentiles/observed.n/10").to_number<double>() ==
        Approx(-20).epsilon(0.002));

  Arguments command = words("sim --with " + scenario);
  CHECK_THAT(run_hopcache(command).output, Catch::Contains("MEAN n") && Catch::Contains(" 20.5"));
  command.emplace_back("--csv");
  CHECK_THAT(run_hopcache(command).output, Catch::Contains(",observed.n.mean,") && Catch::Contains(",20.5,"));
}

TEST_CASE("what cannot be observed is a fault with its line, and its hook observes nothing") {
  const auto [line, message] = GENERATE(table<std::string, std::string>(
      {{"node:observe('two words', 1)", "'two words' cannot be observed"},
       {"node:observe('', 1)", "'' cannot be observed"},
       {"node:observe('1st', 1)", "'1st' cannot be observed"},
       {"node:observe('a\"}', 1)", "cannot be observed; a name has"},
       {"node:observe('x', 0/0)", "nan cannot be observed"},
       {"node:observe('x', math.huge)", "inf cannot be observed"},
       {"node:observe('x', '1')", "number expected"},
       {"for i = 1, 64 do node:observe('x' .. i, 1) end", "there are 64 names already"}}));
  const Scratch scratch;
  const Results results =
      sim("workload.requests=1 --heuristic " + observer(scratch, "node:observe('first', 1) " + line));
  CHECK(results(0, "faults") == 1);
  CHECK(results.row(0).at("observed").as_object().empty());
  CHECK_THAT(results.errors, Catch::Contains("observer.lua:2: ") && Catch::Contains(message));
}

TEST_CASE("a live node's observations are metrics, and figures of a replay") {
  const Scratch scratch;
  const std::string program = observer(scratch, "node:observe('n', n)");
  const Cluster cluster("http://" + free_address().text(), {.heuristic = program, .edge_cache = "0"});
  const std::string trace = scratch.write("t.csv", "time,object\n0,a\n0,b\n0,c\n0,d\n");
  const Arguments replay{"replay", trace, "--testbed", cluster.file(), "--speed", "max", "--sequential"};
  CHECK(observed(Results(replay), "n/mean") == 2.5);
  CHECK_THAT(get(cluster.admin("core"), "/metrics",
                 "Authorization: Bearer " + hc::credentials::read_token() + "\r\n")
                 .body,
             Catch::Matches(R"([^]*\nhopcache_observed_sum\{[^}]*name="n"\} 10\n[^]*)"));
  // The second has only its own numbers.
  CHECK(observed(Results(replay), "n/mean") == 6.5);
}
