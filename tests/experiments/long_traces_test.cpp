// Sampling, warm-up and bursts.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/sim.hpp"

using namespace hc::test;
using Catch::Contains;

TEST_CASE("a 5% sample of 200,000 pages gives the hit ratio within two points", "[.figures]") {
  const auto* settings =
      GENERATE("workload.alpha=0.8 --cache-objects 20000", "workload.alpha=1 --cache 10MB");
  const std::string whole =
      fmt::format("workload.pages=200000 workload.requests=1000000 --sequential {}", settings);
  const double truth = sim(whole)(0, "hit_ratio");
  const Results samples = sim(whole + " --sample 5% --seed 1");
  CHECK(samples(0, "hit_ratio") == Approx(truth).margin(0.02));
  CHECK(samples(0, "origin_load") == Approx(1 - truth).margin(0.02));
  CHECK(samples(0, "requests") < 150000);
}

TEST_CASE("a sample finds no hits where nothing is stored") {
  const Results results =
      sim("workload.requests=5000 workload.alpha=1.2 --sample 10% --seeds 3 --heuristic none");
  CHECK(results(0, "hit_ratio") == 0);
  CHECK(results(0, "origin_load") == Approx(1));
  CHECK_THAT(run_hopcache({"sim", "--sample", "0"}).errors, Contains("above 0"));
}

TEST_CASE("a warm-up by requests ends between requests of one time") {
  const Scratch scratch;
  const std::string trace = scratch.write("t.csv", "time,object\n0,a\n1,b\n1,c\n1,a\n1,d\n2,b\n2,c\n3,e\n");
  const auto* warm_up = GENERATE("3", "37.5%");
  const Results results = sim(fmt::format("--trace {} --sequential --warm-up {}", trace, warm_up));
  CHECK(results(0, "requests") == 5);
  CHECK(results(0, "cache_hits") == 3);
  CHECK(results(0, "origin_requests") == 2);
  CHECK(results(0, "hops") == 3 + 2 * 2);
  CHECK_THAT(run_hopcache({"sim", "--trace", trace, "--warm-up", "8"}).errors,
             Contains("there are 8 requests"));
}

TEST_CASE("in shot noise, a page's requests come within its burst") {
  // Each of 100 pages draws 200 requests. After the first, they come at exponential times of mean 10 s, so a
  // copy that lasts for 200 s saves all of them.
  const std::string pages =
      "workload.pages=100 workload.alpha=0 workload.duration=20000s --sequential workload.ttl=200s ";
  const Results bursts = sim(pages + "workload.burst=10s");
  CHECK(bursts(0, "requests") == Approx(20000).epsilon(0.03));
  CHECK(bursts(0, "origin_requests") == Approx(100).margin(3));
  // At an even rate l, a lifetime s gives a hit ratio of l s / (1 + l s).
  CHECK(sim(pages)(0, "hit_ratio") == Approx(2.0 / 3).margin(0.02));
}

TEST_CASE("belady evicts the page that is needed latest, and is for one simulated cache") {
  // The example of Silberschatz et al., "Operating System Concepts": 9 faults in three frames, and 12 with
  // LRU.
  const Scratch scratch;
  std::string keys;
  for (const char key : std::string_view("70120304230321201701")) keys += fmt::format("{}\n", key);
  const Results results =
      sim(fmt::format("--trace {} --cache-objects 3 --eviction belady,lru", scratch.write("keys", keys)));
  CHECK(results(0, "origin_hits") == 9);
  CHECK(results(1, "origin_hits") == 12);
  CHECK_THAT(run_hopcache(words("sim --eviction belady --with topology.generator=tree")).errors,
             Contains("has 6"));
  CHECK_THAT(
      run_hopcache(words("node --listen 127.0.0.1:1 --origin http://127.0.0.1:2 --eviction belady")).errors,
      Contains("know the future"));
}
