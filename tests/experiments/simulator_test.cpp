// Small runs, whose figures are worked out by hand.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "capsules/shipped.hpp"
#include "pages/store.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

struct Inputs {
  Inputs(const std::string& links, const std::string& requests)
      : flags(fmt::format("--topology {} --origin o --trace {} ", scratch.write("links.csv", links),
                          scratch.write("trace.csv", requests))) {}
  Scratch scratch;
  std::string flags;
};

const std::string kSmallTree =
    "topology.generator=tree workload.pages=30 workload.requests=600 workload.size=1kB..4kB "
    "workload.ttl=20s..60s --cache 20kB ";

}  // namespace

TEST_CASE("hops, traffic, cost and the optimum follow their definitions") {
  // The copy at r is held for 30 s, which is three lifetimes. It has expired by the third request.
  const Inputs inputs("a,b,delay_ms,cost\no,r,20,3\nr,c,5,1\n",
                      "time,client,object,size,ttl\n0,c,x,100,10\n5,c,x,100,10\n12,c,x,100,10\n"
                      "13,c,x,100,10\n30,c,y,7,10\n");
  const Results results = sim(inputs.flags + "--heuristic none,leave-copy-everywhere --sequential --optimum");
  CHECK(results(0, "hops") == 10);
  CHECK(results(0, "cost") == 407 * 4);
  CHECK(results(0, "mean_latency_ms") == 50);
  CHECK(results(1, "cache_hits") == 2);
  CHECK(results(1, "hops") == 8);
  CHECK(results(1, "traffic") == 207 * 4 + 200);
  CHECK(results(1, "cost") == Approx(107 * 4 + 300 + 100 * 3 * 3));
  CHECK(results(1, "byte_hit_ratio") == Approx(200.0 / 407));
  CHECK(results(1, "p50_latency_ms") == 50);
  CHECK(results(1, "total_miss_time_s") == Approx(0.15));
  CHECK(results(1, "optimum") == Approx(400 + 900 + 7 * 4));

  const Results later =
      sim(inputs.flags + "--heuristic leave-copy-everywhere --sequential --optimum --warm-up 12s");
  CHECK(later(0, "requests") == 3);
  CHECK(later(0, "hops") == 5);
  CHECK(later(0, "cost") == Approx(200 + 28 + 100 * 3 * 1.8));
  CHECK(later(0, "optimum") == Approx(200 + 28 + 100 * 3 * 1.8));
}

TEST_CASE("overlapping requests share a fetch, and bodies queue for bandwidth") {
  const Inputs inputs("a,b,delay_ms,bandwidth_mbps\no,r,10,8\nr,c,0,1e9\nr,d,0,1e9\n",
                      "time,client,object,size\n0,c,x,1000\n0,c,y,3000\n0.005,d,x,1000\n");
  const Results results = sim(inputs.flags + "--heuristic none");
  CHECK(results(0, "origin_hits") == 2);
  CHECK(results(0, "collapsed") == 1);
  CHECK(results(0, "hops") == 5);
  CHECK(results(0, "cost") == 2 * 5000);
  CHECK(results(0, "mean_latency_ms") == Approx((21 + 24 + 16) / 3.0));
  CHECK(sim(inputs.flags + "--heuristic none --sequential")(0, "mean_latency_ms") ==
        Approx((21 + 23 + 21) / 3.0));
}

TEST_CASE("control capsules count as traffic") {
  const Inputs inputs("a,b\no,r\nr,c\n", "time,client,object,size\n0,c,x,1000\n1,c,x,1000\n");
  const Results results = sim(inputs.flags + "--heuristic none,threshold-push");
  CHECK(results(1, "hops") == results(0, "hops"));
  CHECK(results(1, "traffic") - results(0, "traffic") >
        2 * 32);  // a push and its answer each name the program
  CHECK(results(1, "traffic") - results(0, "traffic") < 200);
}

TEST_CASE("failures and a change of heuristic happen when the scenario says") {
  const Inputs inputs("a,b,cost\no,r,1\nr,c,1\no,s,2\ns,c,2\n",
                      "time,client,object\n0,c,x\n10,c,x\n20,c,x\n30,c,x\n40,c,x\n50,c,x\n60,c,x\n");
  const std::string scenario = inputs.scratch.write("s.toml", R"(heuristics = ["none"]
    timeline = 6
    events = [{ at = "5s", fail = "r" }, { at = "15s", cut = ["c", "s"] }, { at = "25s", mend = ["s", "c"] },
              { at = "26s", load = "leave-copy-everywhere" }, { at = "45s", restore = "r" }])");
  const Results results = sim(scenario + " " + inputs.flags);
  CHECK(results(0, "failed") == 1);
  CHECK(results(0, "cache_hits") == 2);
  CHECK(results(0, "cost") == 2 + 4 + 0 + 4 + 2 + 2 + 1);
  CHECK(results.row(0).at("timeline").at(2).at("failed") == 1);
}

TEST_CASE("pages are spread over several origins, and only the willing share of nodes caches") {
  const Results results =
      sim("topology.generator=random-tree topology.nodes=30 topology.clients=19 --origin origin,r1 "
          "workload.requests=500"
          " willing=33% --heuristic leave-copy-everywhere");
  int origins = 0;
  int caches = 0;
  for (const auto& node : results.json.at("topology").at("nodes").as_array()) {
    origins += node.at("role") == "origin" ? 1 : 0;
    caches += node.at("role") == "cache" ? 1 : 0;
  }
  CHECK((origins == 2 && caches == 3 && results(0, "failed") == 0));
}

TEST_CASE("every shipped heuristic runs without a fault, and a seed gives the same result twice") {
  std::string names;
  for (const auto& heuristic : capsules::shipped_heuristics()) names += std::string(heuristic.name) + ",";
  const Results first = sim(kSmallTree + "--set probes=0.2 --set radius=2 --jobs 1 --heuristic " + names);
  CHECK(first.errors.empty());
  for (std::size_t row = 0; row < first.size(); ++row)
    CHECK((first(row, "cache_hits") > 0) == (first.row(row).at("label") != "none"));
  CHECK(
      (sim(kSmallTree + "--set probes=0.2 --set radius=2 --jobs 3 --heuristic " + names).json.at("results") ==
       first.json.at("results")));
  CHECK(sim(kSmallTree + "--seed 2 --heuristic random-copy")(0, "hops") != first.sum("random-copy", "hops"));
}

TEST_CASE("a heuristic that asks for victims works with every eviction") {
  std::string names;
  for (const auto name : ee::kEvictions) names += std::string(name) + ",";
  const Results results = sim(kSmallTree + "--heuristic dynamic-programming --eviction " + names);
  CHECK(results.errors.empty());
  for (std::size_t row = 0; row < results.size(); ++row) CHECK(results(row, "hit_ratio") > 0.2);
}

TEST_CASE("nodes that share a sandbox keep their own variables") {
  const Scratch scratch;
  const std::string file = scratch.write("own.lua", R"(local own
    return { name = "own", on_data = function(node)
      own, global = own or node.name, global or node.name
      assert(own == node.name and global == node.name, "another node's variable")
    end })");
  CHECK(sim("topology.generator=preferential topology.nodes=120 workload.requests=300 --heuristic " + file)
            .errors.empty());
}

TEST_CASE("a user's eviction chooses the victims") {
  const Scratch scratch;
  const std::string flags =
      "--cache 100 --trace " +
      scratch.write("t.csv", "time,object,size\n0,a,10\n1,b,60\n2,c,20\n3,d,30\n4,a,10\n5,b,60\n");
  const Results results = sim(flags + " --eviction fifo," SOURCE_DIR "/examples/largest-first.lua");
  CHECK(results(0, "cache_hits") == 0);
  CHECK(results(1, "cache_hits") == 1);
  CHECK(results.row(1).at("eviction") == "largest-first");
  CHECK(sim(kSmallTree + "--heuristic leave-copy-everywhere,threshold-push --eviction " SOURCE_DIR
                         "/examples/largest-first.lua")
            .errors.empty());
}

TEST_CASE("tdif evicts the oldest near page among the oldest, and else the oldest far one") {
  // At 8 Mbit/s the large pages take 9 ms to fetch and are far. Of the oldest half, F and n, the near one
  // goes.
  const Inputs inputs("a,b,bandwidth_mbps\no,r,8\nr,c,1e9\n",
                      "time,client,object,size\n0,c,F,9000\n1,c,n,10\n2,c,G,9000\n3,c,m,10\n4,c,x,10\n"
                      "5,c,y,10\n6,c,G,9000\n7,c,m,10\n8,c,n,10\n");
  const Results results =
      sim(inputs.flags + "--cache-objects 4 --heuristic leave-copy-everywhere --eviction tdif:threshold=5ms" +
          GENERATE("", " --sequential"));
  CHECK(results(0, "byte_hit_ratio") == Approx(9010.0 / 27060));
}

TEST_CASE("crrp's probes give a holder the cost to the next copy upstream") {
  const Inputs inputs("a,b,cost\no,r,7\nr,c,1\n", "time,client,object\n0,c,x\n1,c,x\n2,c,x\n");
  std::string source(capsules::read_program("crrp")->bytes().view());
  source.replace(source.rfind("return {"), 8,
                 "return { on_store = function(node, page) node:weigh(page, -1) end,\n"
                 "on_timer = function(node) error('weight ' .. node:victims(1)[1].weight) end,");
  source.replace(source.find("on_hit = maybe_probe"), 20, "on_hit = function(node) node:wake('t', 0.5) end");
  const std::string flags =
      inputs.flags + "--cache-objects 1 --heuristic " + inputs.scratch.write("watched.lua", source);
  CHECK_THAT(sim(flags + " --set probes=1").errors, Contains("weight 7.0"));
  CHECK_THAT(sim(flags + " --set probes=0").errors, Contains("weight -1.0"));
}

TEST_CASE("several seeds give a mean and its confidence interval") {
  const std::string flags = kSmallTree + "--heuristic random-copy ";
  const double a = sim(flags + "--seed 5")(0, "hops");
  const double b = sim(flags + "--seed 6")(0, "hops");
  const Results both = sim(flags + "--seed 5 --seeds 2");
  CHECK(both(0, "hops") == (a + b) / 2);
  CHECK(both.row(0).at("ci95").at("hops").to_number<double>() ==
        Approx(12.7062 * std::abs(a - b) / 2).epsilon(1e-5));
}

TEST_CASE("a sweep that GNU parallel has split merges into the results of the whole") {
  const Scratch scratch;
  const std::string scenario =
      scratch.write("s.toml", R"(heuristics = ["edge", { name = "random-copy", eviction = "fifo" }]
    seeds = 2
    optimum = true
    topology = { generator = "tree" }
    workload = { pages = 20, requests = 200 }
    [sweep]
    cache = ["2kB", "5kB"]
    parameters.probability = [0.1, 0.9])");
  const std::string parts = scratch.path() / "part";
  REQUIRE(
      run({"parallel", "--will-cite",
           kHopcache + " sim " + scenario + " --jobs 1 --part {}/3 > " + parts + "{}", ":::", "1", "2", "3"})
          .status == 0);
  const Results whole = sim(scenario);
  CHECK(whole.size() == 8);
  CHECK((sim(fmt::format("--merge {0}3 {0}1 {0}2", parts)).json.at("results") == whole.json.at("results")));
  CHECK_THAT(run_hopcache({"sim", "--merge", parts + "1", parts + "2"}).errors,
             Contains("11 of the sweep's 16 runs"));
  scratch.write("part3", run_hopcache({"sim", scenario, "--part", "3/3", "--seeds", "3"}).output);
  CHECK_THAT(run_hopcache({"sim", "--merge", parts + "1", parts + "2", parts + "3"}).errors,
             Contains("another sweep"));
}

TEST_CASE("names stay text in CSV and in the report") {
  const Scratch scratch;
  const std::string file = scratch.write("h.lua", R"lua(return { name = '=SUM(1,"</script>")' })lua");
  const std::string report = scratch.path() / "report.html";
  const Ran ran = run_hopcache(
      {"sim", "--with", "workload.requests=5", "--heuristic", file, "--csv", "--report", report});
  CHECK_THAT(ran.output, Catch::StartsWith("heuristic,eviction,label,requests,") &&
                             Contains("\n\"'=SUM(1,\"\"</script>\"\")\",lru,"));
  CHECK_THAT(read_file(report, 16 * kMiB), Contains("=SUM(1,") && !Contains("\"</script>"));
}

TEST_CASE("what is wrong with an experiment is named, with its place") {
  const Inputs inputs("a,b\no,r\nr,c\nfar,island\n", "time,client,object\n0,c,x\n1,island,x\n");
  const auto scenario = [&](const char* text) { return inputs.scratch.write("s.toml", text); };
  CHECK_THROWS_WITH(sim(inputs.flags),
                    Contains("trace.csv:3: client 'island' has no route to the origin 'o'"));
  CHECK_THROWS_WITH(sim("topology.generator=tree --origin root"),
                    Catch::StartsWith("--origin: unknown node 'root'"));
  CHECK_THROWS_WITH(sim("workload.requests=9 --cache lots"),
                    Contains("--cache") && Contains("'lots' is not a size"));
  CHECK_THROWS_WITH(sim("workload.requests=9 --warm-up 1h"),
                    Contains("--warm-up") && Contains("leaves nothing"));
  CHECK_THROWS_WITH(sim("--heuristic none,edge --set radius=2"), Contains("unknown parameter 'radius'"));
  CHECK_THROWS_WITH(sim("--heuristic none,modulo --set radius=x"), Contains("must be a number"));
  CHECK_THROWS_WITH(sim("--eviction " SOURCE_DIR "/examples/second-request.lua workload.requests=9"),
                    Contains("needs an on_full hook"));
  CHECK_THROWS_WITH(sim(scenario("")), Contains("s.toml:1: the scenario is empty"));
  CHECK_THROWS_WITH(sim(scenario("\ncahce = 1")), Contains("s.toml:2: unknown key 'cahce'"));
  CHECK_THROWS_WITH(sim(scenario("[workload]\n\nalpha = 'x'")), Contains("s.toml:3:") && Contains("alpha"));
  CHECK_THROWS_WITH(sim(scenario("[sweep]\nspeed = [1]")), Contains("s.toml:2:") && Contains("speed"));
  CHECK_THROWS_WITH(sim(scenario("workload.requests = 9\n[[events]]\nat = '1s'\nfail = 'x'")),
                    Contains("s.toml:2: unknown node 'x'"));
}
