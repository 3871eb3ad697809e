// The published strategies in examples/, each in the simulator and on live nodes.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <random>

#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

const std::string kDiamonds = "origin-a origin-b a-c b-c a-d b-d c-edge1 d-edge2";

std::string example_file(std::string_view name) {
  return fmt::format("{}/examples/{}.lua", SOURCE_DIR, name);
}

}  // namespace

TEST_CASE("each example runs unchanged on live nodes and in the simulator") {
  const auto [heuristic, eviction, evidence] = GENERATE(table<std::string, std::string, std::string>(
      {{example_file("multipath"), "lru", "load"},
       {example_file("joint-routing"), "weight", ""},
       {"leave-copy-everywhere", example_file("lru-mad"), "aggregate_delay_ms"},
       {"leave-copy-everywhere", example_file("lecar"), "lru_weight"}}));
  CAPTURE(heuristic, eviction);
  std::mt19937 random(1);
  std::string lines = "time,client,object,size\n";
  for (int i = 0; i < 400; ++i)
    lines += fmt::format("{},edge{},p{},20000\n", i / 100.0, 1 + i % 2, random() % (1 + random() % 40));
  const Scratch scratch;
  const std::string trace = scratch.write("t.csv", lines);
  const Cluster cluster("http://" + free_address().text(),
                        {.links = kDiamonds, .cache = "200kB", .edge_cache = "0"});
  REQUIRE(cluster.command({"load", heuristic, "--eviction", eviction}).status == 0);
  const Results live({"replay", trace, "--testbed", cluster.file(), "--speed", "max", "--sequential"});
  const Results simulated =
      sim(fmt::format("--trace {} --topology {} --heuristic {} --eviction {} live=true --strict", trace,
                      cluster.file(), heuristic, eviction));
  CHECK(cluster.total("hook_faults") == 0);
  CHECK((cluster.total("forwards") > 0) == heuristic.ends_with(".lua"));
  for (const Results* results : {&live, &simulated}) {
    CHECK((*results)(0, "failed") == 0);
    CHECK((*results)(0, "cache_hits") > 100);
    if (!evidence.empty()) CHECK(results->row(0).at("observed").as_object().contains(evidence));
  }
}

TEST_CASE("the example of aggregation counts live nodes") {
  const Cluster cluster("http://" + free_address().text(), {.links = kDiamonds, .edge_cache = "0"});
  const Ran ran = cluster.command({"send", example_file("aggregate"), "--via", "edge1", "--to", "edge1",
                                   "--budget", "100", "--count", "1", "--wait", "1min"});
  CHECK_THAT(ran.output, Catch::Contains("7 nodes, of which 4 can cache"));
}

TEST_CASE("multipath uses both ways, and mostly the faster") {
  const Scratch scratch;
  const std::string links = scratch.write(
      "l.csv", "a,b,delay,bandwidth\norigin,a,1,4\norigin,b,1,16\na,c,1,100\nb,c,1,100\nc,client,1,100\n");
  const Results results = sim(fmt::format(
      "--topology {} clients=client --cache 0 workload.pages=100000 workload.alpha=0 workload.size=20kB "
      "workload.total_rate=100/s workload.requests=3000 --heuristic {},none",
      links, example_file("multipath")));
  const auto bytes = [&](std::size_t link) {
    return results.row(0).at("links").at(link).at("bytes").to_number<double>();
  };
  CHECK(bytes(0) > bytes(1) / 10);
  CHECK(bytes(0) < bytes(1) / 2);
  // The load of 16 Mbit/s fills either way alone.
  CHECK(results(0, "mean_latency_ms") < results(1, "mean_latency_ms") / 2);
}

TEST_CASE("joint caching and routing beats its own caching half on a grid", "[.figures]") {
  const Results results = sim(
      "topology.generator=grid topology.rows=4 clients=r15,r10,r7 workload.pages=50 workload.requests=10000 "
      "workload.alpha=0.8 --cache-objects 3 --warm-up 50% --sequential --strict "
      "--sweep parameters.routing=true,false --heuristic " +
      example_file("joint-routing"));
  CHECK(results(0, "mean_hops") < 0.95 * results(1, "mean_hops"));
}

TEST_CASE("LRU-MAD keeps the page whose requests come in bursts, and so has less delay than LRU") {
  std::string lines = "time,object\n";
  for (int second = 0; second < 200; second += 4) {
    for (int i = 0; i < 20; ++i) lines += fmt::format("{},bursty\n", second + i * 0.001);
    for (int i = 1; i < 4; ++i) lines += fmt::format("{},single{}\n", second + i, i);
  }
  const Scratch scratch;
  const Results results = sim(fmt::format(
      "--trace {} --topology {} --cache-objects 2 --heuristic leave-copy-everywhere --eviction lru,{}",
      scratch.write("t.csv", lines), scratch.write("l.csv", "a,b,delay\norigin,cache,50\ncache,client,0\n"),
      example_file("lru-mad")));
  CHECK(results(0, "cache_hits") == 0);
  CHECK(results(1, "cache_hits") == 49 * 20);
}
