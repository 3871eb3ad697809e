#include <catch2/catch.hpp>
#include <iostream>

#include "tests/support/needs.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

/// Replays a trace on a live Network A, and simulates it on the same file.
std::pair<Results, Results> live_and_simulated(const std::string& trace, const std::string& heuristic) {
  const Cluster cluster("http://" + free_address().text(),
                        {.links = kNetworkA, .heuristic = heuristic, .cache = "512MiB", .edge_cache = "0"});
  return {Results({"replay", trace, "--testbed", cluster.file(), "--speed", "max", "--sequential"}),
          Results({"sim", "--trace", trace, "--topology", cluster.file(), "--heuristic", heuristic,
                   "--sequential"})};
}

}  // namespace

TEST_CASE("a live overlay gives the simulator's figures") {
  const Scratch scratch;
  std::string trace = "time,client,object,size\n";
  for (int i = 0; i < 200; ++i)
    trace +=
        std::to_string(i) + ",u" + std::to_string(i % 13) + ",p" + std::to_string(i * i % 31) + ",5000\n";
  const auto [live, simulated] =
      live_and_simulated(scratch.write("t.csv", trace), GENERATE("leave-copy-down", "centrality", "none"));
  for (const char* figure :
       {"requests", "failed", "cache_hits", "origin_requests", "hops", "traffic", "cost"}) {
    CAPTURE(figure);
    CHECK(live(0, figure) == simulated(0, figure));
  }
  CHECK((live.row(0).at("links") == simulated.row(0).at("links")));
}

TEST_CASE("the NASA log gives the same origin requests and hops, live and simulated", "[.figures]") {
  const std::string log = public_file("nasa-1995-07-01.log");
  if (log.empty()) return;
  const std::string heuristic = GENERATE("leave-copy-everywhere", "leave-copy-down", "threshold-push");
  const auto [live, simulated] = live_and_simulated(log, heuristic);
  for (const char* figure : {"origin_requests", "hops"}) {
    std::cout << heuristic << ", " << figure << ": live " << live(0, figure) << ", simulated "
              << simulated(0, figure) << '\n';
    CHECK(live(0, figure) == Approx(simulated(0, figure)).epsilon(0.02));
  }
}
