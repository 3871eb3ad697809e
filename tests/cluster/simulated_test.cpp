// The simulator's cluster.
#include <catch2/catch.hpp>

#include "tests/support/sim.hpp"

using namespace hc::test;

TEST_CASE("simulated replicas fetch each page once, where separate caches each fetch it") {
  const std::string scenario =
      "topology.generator=cluster topology.replicas=5 workload.pages=20 workload.duration=3000s "
      "workload.ttl=10h --sequential";
  const Results as_one = sim(scenario);
  CHECK(as_one.row(0).at("heuristic") == "cluster");
  CHECK(as_one(0, "origin_load") * as_one(0, "requests") == Approx(20));
  const Results apart = sim(scenario + " --heuristic leave-copy-everywhere");
  CHECK(apart(0, "origin_load") * apart(0, "requests") == Approx(5 * 20));
}
