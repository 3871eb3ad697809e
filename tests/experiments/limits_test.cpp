// The bounds of docs/limits.md on experiments, from just below and just above.
#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <numeric>

#include "lab/experiment.hpp"
#include "tests/support/sim.hpp"

namespace hc::test {
namespace {

using Catch::Contains;

/// Does only the first run. Returns the error, or nothing.
std::string refusal_of(const std::string& arguments) {
  const Ran ran = run_hopcache(words("sim --part 1/1000000 --with workload.requests=1 " + arguments));
  return ran.status == 0 ? "" : "refused: " + ran.errors;
}

std::string counting_to(std::size_t last) {
  std::vector<int> numbers(last);
  std::iota(numbers.begin(), numbers.end(), 1);
  return fmt::to_string(fmt::join(numbers, ","));
}

TEST_CASE("limit: 10000 seeds, and a million runs") {
  const Scratch scratch;
  CHECK(refusal_of("--seeds 10000 --sweep cache=" + counting_to(100)).empty());
  CHECK_THAT(refusal_of("--seeds 10001"), Contains("10000"));
  CHECK(refusal_of(scratch.write("most.toml", "seeds = 10000")).empty());
  CHECK_THAT(refusal_of(scratch.write("more.toml", "seeds = 10001")), Contains("from 1 to 10000"));
  CHECK_THAT(refusal_of("--seeds 9901 --sweep cache=" + counting_to(101)), Contains("1000001 runs"));
}

TEST_CASE("limit: ten million generated pages, and 50 million in the clients' subsets", "[.long]") {
  CHECK(refusal_of("--with workload.pages=10000000").empty());
  CHECK_THAT(refusal_of("--with workload.pages=10000001"), Contains("10000000"));
  CHECK_THAT(refusal_of("--with workload.pages=5000001 --with workload.sites=2"), Contains("sites"));
  const std::string clients =
      "--with topology.generator=tree --with topology.fan_out=100 --with topology.depth=1 --with "
      "workload.subset=100% ";
  CHECK(refusal_of(clients + "--with workload.pages=500000").empty());
  CHECK_THAT(refusal_of(clients + "--with workload.pages=500001"), Contains("from 1 to 500000"));
}

// The bound itself would take tens of gigabytes to reach.
TEST_CASE("limit: the pages of a trace") {
  const Scratch scratch;
  const lab::Options settings{
      {"trace.file", {scratch.write("t.csv", "time,object\n0,a\n1,b\n2,a\n3,c\n"), "--trace"}}};
  CHECK(lab::Experiment(settings, 1, 3).pages.size() == 3);
  CHECK_THROWS_WITH(lab::Experiment(settings, 1, 2), Contains("t.csv:5: more than 2 pages"));
  CHECK(lab::Experiment::kMostPages == 200'000'000);
}

TEST_CASE("limit: a replayed page has 256 MiB", "[.long]") {
  const Scratch scratch;
  const Cluster cluster("http://" + free_address().text());
  const auto trace = [&](ByteCount size) {
    return scratch.write("t.csv", fmt::format("time,object,size\n0,a,{}\n", size));
  };
  CHECK(Results({"replay", trace(256 * kMiB), "--testbed", cluster.file()})(0, "origin_hits") == 1);
  CHECK_THAT(cluster.command({"replay", trace(256 * kMiB + 1)}).errors, Contains("replay serves up to"));
}

TEST_CASE("limit: a Bloom filter's bits and hashes, and 256 victims") {
  const Scratch scratch;
  const auto fault_of = [&](const std::string& hook) {
    const std::string file = scratch.write(
        "h.lua", "return { name = 'h', on_data = function(node, data) node:store(data) " + hook + " end }");
    return sim("--heuristic " + file + " --cache 300 workload.size=1 workload.alpha=0 workload.requests=2000")
        .errors;
  };
  CHECK(fault_of("node:bloom_filter(8, 1) node:bloom_filter(500000, 32)").empty());
  for (const std::string arguments : {"7, 1", "500001, 1", "8, 0", "8, 33"})
    CHECK_THAT(fault_of("node:bloom_filter(" + arguments + ")"), Contains("a filter has 8 to 500000 bits"));
  CHECK_THAT(fault_of("if node.pages == 300 then error(#node:victims(256) .. ' and ' .. "
                      "tostring(node:victims(257))) end"),
             Contains("256 and nil"));
}

}  // namespace
}  // namespace hc::test
