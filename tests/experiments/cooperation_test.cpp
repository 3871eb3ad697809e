// What docs/results.md claims of purging, consistency, siblings, broadcast and multicast.
#include <catch2/catch.hpp>
#include <cmath>

#include "tests/support/sim.hpp"

using namespace hc::test;

TEST_CASE("simulated purges end stale reads") {
  const std::string brief = kPapers + "purge.toml --seed 1 --seeds 1 workload.duration=20min";
  const Results results = sim(brief + " --sequential");
  CHECK(results(0, "stale_reads") > 1000);
  CHECK(results(1, "stale_reads") == 0);

  const Scratch scratch;
  const std::string scenario = scratch.write("s.toml", "events = [{ at = '5s', purge = 'a' }]");
  const std::string trace = scratch.write("t.csv", "time,object\n0,a1\n1,b\n10,a1\n11,b\n12,a1\n");
  CHECK(sim(scenario + " --trace " + trace)(0, "origin_hits") == 3);
}

TEST_CASE("each strong method costs what SPREAD's formula says, and adaptive takes the cheapest",
          "[.figures]") {
  const auto [updates, x, cheapest] = GENERATE(table<std::string, double, std::size_t>({{"periodic", 0.3, 0},
                                                                                        {"periodic", 1.5, 1},
                                                                                        {"periodic", 8, 2},
                                                                                        {"random", 0.2, 0},
                                                                                        {"random", 5, 1},
                                                                                        {"random", 60, 2}}));
  CAPTURE(updates, x);
  constexpr double kUpdates = 10 * 240;
  const Results results = sim(
      kPapers + "consistency.toml --seeds 1 workload.pages=10 workload.alpha=0 workload.updates=" + updates +
      " workload.rate=" + std::to_string(10 * x) + "/min");
  const double asked = updates == "periodic" ? 1 - std::exp(-x) : x / (1 + x);
  const std::array expected{asked * 10240 + x * 290, asked * (10240 + 290) + 60, 10240.0};
  for (std::size_t method = 0; method < 3; ++method)
    CHECK(results(method, "traffic") / kUpdates == Approx(expected.at(method)).epsilon(0.1));
  // The server's requests tell the methods apart better than the bytes do.
  const auto distance = [&](std::size_t method) {
    return std::abs(results(3, "origin_requests") - results(method, "origin_requests"));
  };
  CHECK(results(3, "traffic") <= 1.02 * results(cheapest, "traffic"));
  CHECK(distance(cheapest) <= distance(cheapest == 0 ? 1 : 0));
}

TEST_CASE("on a mixed workload adaptive uses no more traffic than the best single method", "[.figures]") {
  const Results results = sim(kPapers + "consistency.toml --seeds 1");
  for (std::size_t row = 0; row < 8; ++row)
    CHECK(results(row / 4 * 4 + 3, "traffic") <= results(row, "traffic"));
}

TEST_CASE("simulated siblings answer what would have gone to the origin") {
  const Results results =
      sim(kPapers + "mirror-tables.toml --seeds 1 --cache 100% workload.requests=3000 --sequential");
  CHECK(results(1, "sibling_hits") > 300);
  CHECK(results(0, "origin_hits") - results(1, "origin_hits") == results(1, "sibling_hits"));
  // With room for everything, hash routing fetches each page once, which nothing can better.
  CHECK(results(2, "origin_hits") <= results(1, "origin_hits"));
}

TEST_CASE("a satellite carries each broadcast page once, whatever the number of caches") {
  const std::string brief =
      kPapers +
      "broadcast.toml --heuristic broadcast --sequential --warm-up 0s workload.pages=10 workload.alpha=0 "
      "workload.updates=random workload.rate=2/min workload.duration=2min";
  const Results by_satellite = sim(brief);
  const Results by_links = sim(brief + " satellite=false");
  CHECK(by_satellite(0, "satellite_bytes") == 10 * 10'000);
  CHECK(by_links(0, "satellite_bytes") == 0);
  CHECK(by_links(0, "traffic") - by_satellite(0, "traffic") >= 10 * 63 * 10'000);
}

TEST_CASE("multicast beats caching only for a page that changes very often") {
  const Results results =
      sim(kPapers + "multicast.toml workload.duration=1min --sweep workload.update_every=0.2s,5s");
  // For 50 seconds, a page of 10 kB crosses each of the tree's 14 links once a second.
  CHECK(results(1, "traffic") == Approx(50 * 14 * 10'000).epsilon(0.04));
  CHECK(results(1, "deliveries") == Approx(50 * 8).margin(8));
  CHECK(results(1, "traffic") < results(0, "traffic"));
  CHECK(results(3, "traffic") > results(2, "traffic"));
}
