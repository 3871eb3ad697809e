// The file that --requests writes.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <sstream>

#include "base/file.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/sim.hpp"

namespace hc::test {
namespace {

struct ListedRequests {
  /// The rows after the heading. No cell may have a comma.
  std::vector<Names> rows() const {
    std::istringstream lines(text());
    std::vector<Names> all;
    for (std::string line; std::getline(lines, line);) {
      std::istringstream cells(line + ",");
      all.emplace_back();
      for (std::string cell; std::getline(cells, cell, ',');) all.back().push_back(cell);
    }
    return {all.begin() + 1, all.end()};
  }
  std::string text() const { return read_file(file, 16 * kMiB); }

  Scratch scratch;
  std::string file = scratch.path() / "requests.csv";
};

}  // namespace

TEST_CASE_METHOD(ListedRequests,
                 "each request is listed with its outcome, its answering node and its round trip") {
  scratch.write("links.csv", "a,b,delay_ms\norigin,cache,10\ncache,c1,1\ncache,c2,2\n");
  scratch.write(
      "t.csv",
      "time,client,object,size\n0,c1,a,100\n0.005,c2,a,100\n1,c2,a,100\n2,c1,\"=1,2\",7\n4,c1,b,9\n");
  const std::string scenario = scratch.write("s.toml", R"(
      heuristics = [{ name = "leave-copy-everywhere", label = "all" }]
      topology.file = "links.csv"
      trace.file = "t.csv"
      origin = ["origin"]
      clients = ["c1", "c2"]
      events = [{ at = "3s", fail = "c1" }])");
  REQUIRE(run_hopcache({"sim", scenario, "--requests", file}).status == 0);
  // The page reaches the cache after 21 ms, and c2 two later.
  CHECK(text() == R"(label,time,client,object,size,outcome,answered_by,hops,latency_ms
all,0.000000,c1,a,100,miss,origin,2,22.000
all,0.005000,c2,a,100,collapsed,origin,2,18.000
all,1.000000,c2,a,100,hit,cache,1,4.000
all,2.000000,c1,"'=1,2",7,miss,origin,2,22.000
all,4.000000,c1,b,9,failed,,,0.000
)");
}

TEST_CASE_METHOD(ListedRequests,
                 "the list of a sweep agrees with its figures, whatever carries the requests") {
  // The second heuristic makes detours, so its runs start again on transfers.
  const std::string command =
      "--heuristic leave-copy-down,mirror-tables --sweep cache=1%,5% --sequential --warm-up 3 --requests " +
      file + " topology.generator=tree workload.requests=600";
  const Results results = sim(command);
  std::map<Names, double> hits;
  for (const Names& row : rows()) hits[{row.at(9), row.at(0)}] += row.at(5) == "hit" ? 1 : 0;
  CHECK(rows().size() == 4 * 597);
  CHECK(hits.at({"1%", "leave-copy-down"}) == results(0, "cache_hits"));
  CHECK(hits.at({"5%", "mirror-tables"}) == results(3, "cache_hits"));
  CHECK((results.row(0).at("walked").as_bool() && !results.row(3).at("walked").as_bool()));
  const std::string walked = text();
  sim(command + " carrier=transfers");
  CHECK(text() == walked);
}

TEST_CASE_METHOD(ListedRequests, "several seeds get a column") {
  sim("--seed 5 --seeds 2 --requests " + file + " workload.requests=10");
  CHECK_THAT(text(), Catch::Contains("latency_ms,seed\n"));
  CHECK((rows().front().back() == "5" && rows().back().back() == "6"));
}

TEST_CASE("a list that cannot be written is an error, be it long or short") {
  const Ran ran = run_hopcache({"sim", "--requests", "/dev/full", "--with",
                                GENERATE("workload.requests=2", "workload.requests=2000")});
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Catch::Contains("/dev/full: No space left on device"));
}

TEST_CASE_METHOD(ListedRequests, "a replay lists what the simulator does, but for the latency") {
  std::string trace = "time,client,object,size\n";
  for (int i = 0; i < 60; ++i) trace += fmt::format("{},edge,p{},500\n", i, i * i % 11);
  const std::string path = scratch.write("t.csv", trace);
  const Cluster cluster("http://" + free_address().text(), {.heuristic = "leave-copy-down"});
  const auto listed_by = [&](Arguments command) {
    command.insert(command.end(), {"--sequential", "--requests", file});
    REQUIRE(run_hopcache(command).status == 0);
    std::vector<Names> all = rows();
    for (Names& row : all) row.pop_back();
    return all;
  };
  const auto live = listed_by({"replay", path, "--testbed", cluster.file(), "--speed", "max"});
  CHECK(live.size() == 60);
  CHECK(live == listed_by({"sim", "--trace", path, "--topology", cluster.file()}));
}

}  // namespace hc::test
