// The files that are scored in the simulator, on real nodes.
#include <catch2/catch.hpp>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("the prefetcher and the published policies run live") {
  const Origin server(response(kFresh, "segment"));
  const Cluster cluster(server.url(), either_layout());
  REQUIRE(cluster.command({"load", SOURCE_DIR "/examples/next-segment.lua"}).status == 0);
  CHECK(get(cluster.edge(), "/film/part-009.ts").body == "segment");
  REQUIRE(eventually([&] { return cluster.status("edge").objects == 3; }));
  CHECK_THAT(get(cluster.edge(), "/film/part-011.ts").field("Cache-Status"), Catch::Contains("hit"));

  for (const std::string name : {"tinylfu", "adaptsize", "greedy-path"}) {
    REQUIRE(cluster.command({"load", name}).status == 0);
    get(cluster.edge(), "/" + name);
    CHECK_THAT(get(cluster.edge(), "/" + name).field("Cache-Status"), Catch::Contains("hit"));
  }
  CHECK(cluster.total("hook_faults") == 0);
  CHECK(cluster.total("program_notes") == 0);
}
