// The simulator against other simulators and against closed forms.
#include <fmt/core.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <fstream>
#include <random>

#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

const std::string kData = SOURCE_DIR "/tests/lab/data/";

std::vector<Arguments> rows_of(const std::string& file) {
  std::ifstream stream(kData + file);
  std::vector<Arguments> rows;
  std::string line;
  for (std::getline(stream, line); std::getline(stream, line); rows.push_back(words(line)))
    std::ranges::replace(line, ',', ' ');
  REQUIRE(rows.size() >= 12);
  return rows;
}

Results placement(const Arguments& row, const std::string& more = "") {
  return sim(
      fmt::format("--topology {0}{1}.csv --origin origin --trace {0}placement-trace.csv.zst --sequential "
                  "--cache-objects 50 "
                  "--heuristic {2} --eviction {3} {4}",
                  kData, row[0], row[1], row[2], more));
}

}  // namespace

TEST_CASE("placements give exactly the counts of Icarus", "[.figures]") {
  for (const Arguments& row : rows_of("placement-expected.csv")) {
    CAPTURE(row);
    const Results results = placement(row);
    std::size_t column = 3;
    for (const char* figure : {"requests", "cache_hits", "origin_hits", "hops"})
      CHECK(results(0, figure) == std::stod(row[column++]));
    CHECK(results(0, "mean_latency_ms") * 50000 == Approx(std::stod(row[column])).epsilon(1e-12));
  }
}

TEST_CASE("random placements are within 2% of Icarus", "[.figures]") {
  for (const Arguments& row : rows_of("placement-expected-random.csv")) {
    CAPTURE(row);
    CHECK(placement(row, "--seeds 4")(0, row[3].c_str()) == Approx(std::stod(row[4])).epsilon(0.02));
  }
}

TEST_CASE("evictions give exactly the misses of libCacheSim", "[.figures]") {
  for (const Arguments& row : rows_of("eviction-expected.csv")) {
    CAPTURE(row);
    const bool by_bytes = row[1] == "bytes";
    const Results results = sim(fmt::format("--trace {}eviction-trace.csv.zst --eviction {} {} {}", kData,
                                            row[0], by_bytes ? "--cache" : "--cache-objects", row[2]));
    CHECK(results(0, "requests") == std::stod(row[3]));
    CHECK(results(0, "origin_hits") == std::stod(row[4]));
    if (by_bytes)
      CHECK(results.row(0).at("links").at(0).at("bytes").to_number<double>() == std::stod(row[5]));
  }
}

TEST_CASE("the baselines have the miss ratios of libCacheSim", "[.figures]") {
  for (const Arguments& row : rows_of("eviction-expected-more.csv")) {
    CAPTURE(row);
    const Results results =
        sim(fmt::format("--trace {}eviction-trace.csv.zst --eviction {} {} {}", kData, row[0],
                        row[1] == "bytes" ? "--cache" : "--cache-objects", row[2]));
    const double ratio = results(0, "origin_load") / std::stod(row[3]);
    // Their papers leave much open, and those two may do better than libCacheSim's reading of them.
    const bool may_be_better = row[0] == "w-tinylfu" || row[0] == "lhd";
    CHECK(ratio <= 1.03);
    CHECK(ratio >= (may_be_better ? 0.9 : 0.97));
    if (row[0] == "belady") CHECK(results(0, "origin_hits") == std::round(1e5 * std::stod(row[3])));
  }
}

TEST_CASE("a cache with max-age s polls at l / (1 + l s): Rodriguez, equation 3.1", "[.figures]") {
  const double lifetime = GENERATE(0.5, 2.0, 10.0);
  const Results results = sim(
      fmt::format("workload.pages=1 workload.rate=1/s workload.duration=50000s workload.ttl={}s", lifetime));
  CHECK(results(0, "origin_requests") / 50000 == Approx(1 / (1 + lifetime)).epsilon(0.015));
}

TEST_CASE(
    "a page that changes every D misses with probability (1 - exp(-l D)) / l D: Rodriguez, section 2.4.1",
    "[.figures]") {
  const double period = GENERATE(0.5, 2.0, 10.0);
  const Results results =
      sim(fmt::format("workload.pages=1 workload.rate=1/s workload.duration=50000s workload.updates=periodic "
                      "workload.ttl={}s",
                      period));
  CHECK(results(0, "origin_load") == Approx((1 - std::exp(-period)) / period).epsilon(0.015));
  CHECK(results(0, "stale_reads") == 0);
}

TEST_CASE("with random updates, a hit is stale if an update has come since its copy was fetched",
          "[.figures]") {
  // Hits are uniform over a lifetime s, so at update rate u their stale share is 1 - (1 - exp(-u s)) / u s.
  const Results results = sim(
      "workload.pages=1 workload.rate=1/s workload.duration=100000s workload.ttl=5s workload.updates=random");
  CHECK(results(0, "stale_reads") / results(0, "cache_hits") == Approx(std::exp(-1)).epsilon(0.03));
}

TEST_CASE("a page that goes to all its subscribers at once crosses the links of Rodriguez, equation 3.8",
          "[.figures]") {
  constexpr int kFanOut = 3;
  constexpr int kDepth = 4;
  constexpr int kUpdates = 2000;
  const double interest = GENERATE(0.05, 0.3, 1.0);
  std::mt19937 random(1);
  std::string trace = "time,client,object\n";
  for (int update = 0; update < kUpdates; ++update) {
    for (int client = 1; client <= 81; ++client) {
      if (static_cast<double>(random()) / 0x1p32 < interest)
        trace += fmt::format("{},c{},page\n", update, client);
    }
  }
  const Scratch scratch;
  const Results results = sim(
      fmt::format("topology.generator=tree topology.fan_out={} topology.depth={} --heuristic none --trace {}",
                  kFanOut, kDepth, scratch.write("subscribers.csv", trace)));
  double links = 0;
  for (int level = 0; level < kDepth; ++level)
    links += std::pow(kFanOut, kDepth - level) * (1 - std::pow(1 - interest, std::pow(kFanOut, level)));
  CHECK(results(0, "hops") / kUpdates == Approx(links).epsilon(interest == 1 ? 0 : 0.03));
}
