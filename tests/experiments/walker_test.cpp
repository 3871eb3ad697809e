// The two ways to carry a request must give the same figures.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <random>

#include "capsules/shipped.hpp"
#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

constexpr std::string_view kLuaEviction = SOURCE_DIR "/examples/largest-first.lua";

std::string draw_scenario(std::mt19937& random) {
  const auto one_of = [&](std::initializer_list<std::string_view> choices) {
    return std::string(std::data(choices)[random() % choices.size()]) + " ";
  };
  std::string scenario = fmt::format("--seed {} ", random() % 1000);
  scenario +=
      one_of({"", "topology.generator=tree topology.delay=0ms",
              "--sequential topology.generator=random-tree topology.delay=1ms..30ms",
              "--sequential topology.generator=preferential topology.nodes=20 topology.bandwidth_mbps=2",
              "--sequential topology.generator=grid topology.rows=3 topology.cost=2.5 origin=r2,r6",
              "--sequential topology.generator=path request_size=200"});
  scenario += "--eviction " + one_of({"lru", "lfu", "s3-fifo", "arc", "gdsf", "tdif", "cost", "weight",
                                      "w-tinylfu", "lhd", kLuaEviction});
  scenario += one_of({"--cache 10%", "--cache-objects 7", "--cache 30kB", ""});
  scenario += one_of({"", "workload.size=100..20kB", "workload.size=10kB..3MB"});
  scenario += one_of({"", "workload.ttl=5s..2min", "workload.ttl=20s workload.updates=periodic",
                      "workload.ttl=0s..3s", "workload.ttl=1min workload.updates=random"});
  scenario += one_of({"", "--warm-up 20%", "--warm-up 30s"});
  return scenario + "workload.pages=60 workload.total_rate=4/s workload.requests=600 ";
}

}  // namespace

TEST_CASE("the walker gives the figures of transfers, for every shipped heuristic") {
  const std::string heuristic(GENERATE(from_range(hc::capsules::shipped_heuristics())).name);
  std::mt19937 random(static_cast<unsigned>(hc::quick_hash(heuristic)));
  const int scenarios = is_sanitized() ? 2 : 25;
  const Scratch scratch;
  const std::string loads = scratch.write(
      "loads.toml", "events = [{ at = '70s', load = 'marginal', parameters = { '@eviction' = 'arc' } }]");
  int walked = 0;
  for (int round = 0; round < scenarios; ++round) {
    const std::string scenario =
        draw_scenario(random) + "--heuristic " + heuristic + (round % 4 == 1 ? " " + loads : "");
    CAPTURE(scenario);
    auto walk = sim(scenario + " carrier=walker").row(0).as_object();
    auto transfers = sim(scenario + " carrier=transfers").row(0).as_object();
    walked += walk.at("walked").as_bool() ? 1 : 0;
    REQUIRE(transfers.at("walked") == false);
    transfers["walked"] = walk["walked"];
    for (const auto& entry : transfers) {
      CAPTURE(entry.key());
      REQUIRE((walk.at(entry.key()) == entry.value()));
    }
  }
  // Those make detours and offers.
  if (!hc::http::is_one_of(heuristic, {"mirror-tables", "hash-routing", "pooled", "broadcast", "cluster"}))
    CHECK(2 * walked >= scenarios);
}

TEST_CASE("a run that turns out to need transfers starts again on them, and prints each line once") {
  const Scratch scratch;
  const std::string program =
      scratch.write("late.lua", R"(local seen = 0 return { name = "late", on_request = function(node)
    if not node.can_cache then return end
    seen = seen + 1 print(seen)
    if seen == 2 then node:fetch("/p1") end end })");
  const Results results = sim("workload.requests=3 workload.pages=1 --heuristic " + program);
  CHECK(results.row(0).at("walked") == false);
  CHECK(results.errors ==
        sim("carrier=transfers workload.requests=3 workload.pages=1 --heuristic " + program).errors);
  CHECK_THAT(results.errors, Catch::StartsWith("0.000000 s  cache  1\n") && Catch::Contains("  cache  2\n"));
}
