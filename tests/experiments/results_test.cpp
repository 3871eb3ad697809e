// The results that docs/results.md claims, as far as they are quick to check.
#include <catch2/catch.hpp>

#include "tests/support/needs.hpp"
#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

const std::string kLeague = SOURCE_DIR "/examples/league/";

}  // namespace

TEST_CASE("every example scenario runs") {
  for (const std::string& folder : {kPapers, kLeague}) {
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
      if (file.path().extension() != ".toml") continue;
      CAPTURE(file.path());
      // A burst may not outlast the workload, and the number of its requests is left to chance.
      const std::string more = file.path().stem() == "bursty" ? " --with workload.burst=1s" : "";
      const Ran ran = run_hopcache(words("sim " + file.path().string() +
                                         " --with workload.requests=20 --warm-up 0s --part 1/1000" + more));
      CHECK((ran.status == 0 &&
             ran.output.find(more.empty() ? "\"requests\":20," : "\"requests\":") != std::string::npos));
    }
  }
}

TEST_CASE("on Network A from cold, threshold push saves 45% and is within 25% of the optimum", "[.figures]") {
  const Results results = sim(kPapers + "network-a.toml --sweep workload.rate=5/min,10/min,25/min");
  const double cost = results.sum("threshold-push", "cost");
  CHECK(cost < 0.55 * results.sum("none", "cost"));
  CHECK(cost < 1.25 * results.sum("threshold-push", "optimum"));
  CHECK(results.sum("marginal", "cost") < cost);
}

TEST_CASE("on regular trees, threshold push settles at the level that Backx et al. derive", "[.figures]") {
  // Nodes are numbered from the top: level 3 of 5 has r4 to r12, and level 2 of 7 has r121 to r363.
  const auto [file, first, last] = GENERATE(
      table<std::string, int, int>({{"regular-tree-5.toml", 4, 12}, {"regular-tree-7.toml", 121, 363}}));
  const Results results = sim(kPapers + file + " --seed 1");
  double hits = 0;
  for (const auto& node : results.row(0).at("nodes").as_array()) {
    const std::string name(node.at("name").as_string());
    const int number = name.starts_with('r') ? std::stoi(name.substr(1)) : 0;
    if (number >= first && number <= last) hits += node.at("hits").to_number<double>();
  }
  CHECK(hits > 0.5 * results(0, "requests"));
}

TEST_CASE("marginal's cost is within 5% of the optimum after an hour", "[.figures]") {
  const Results results =
      sim(kLeague + "cost.toml --heuristic marginal --set objective=cost --sweep workload.rate=1/min,5/min");
  for (std::size_t row = 0; row < results.size(); ++row)
    CHECK(results(row, "cost") < 1.05 * results(row, "optimum"));
}

TEST_CASE("from cold marginal costs less than threshold push, at low rates too", "[.figures]") {
  const Results results = sim(kLeague +
                              "cost.toml --heuristic marginal,threshold-push --set objective=cost --warm-up "
                              "0s workload.duration=20min --sweep workload.rate=1/min,5/min");
  for (std::size_t row = 0; row < results.size(); row += 2)
    CHECK(results(row, "cost") < results(row + 1, "cost"));
}

TEST_CASE("with small caches marginal needs fewer hops than copying everywhere or down", "[.figures]") {
  const Results results = sim(kLeague + "small-caches.toml --seed 1 workload.alpha=0.8 --cache 1%");
  CHECK(results.sum("marginal", "hops") < 0.85 * results.sum("leave-copy-everywhere", "hops"));
  CHECK(results.sum("marginal", "hops") < 0.95 * results.sum("leave-copy-down", "hops"));
}

TEST_CASE("on bursts marginal needs at most 0.5% more hops than the best baselines", "[.figures]") {
  const std::string scenario = kLeague + "bursty.toml --seed 6 --cache " + GENERATE("1%", "5%");
  const Results rivals =
      sim(scenario + " --heuristic leave-copy-everywhere,leave-copy-down --eviction lru,gdsf,lhd");
  const double ours = sim(scenario + " --heuristic marginal --set objective=latency")(0, "hops");
  for (std::size_t row = 0; row < rivals.size(); ++row) CHECK(ours < 1.005 * rivals(row, "hops"));
}

TEST_CASE("pooled gets 85% of hash routing's cut in origin load, for half of its extra hops", "[.figures]") {
  const Results results = sim(kLeague + GENERATE("zipf.toml", "bursty.toml") +
                              " --seed 6 --heuristic leave-copy-everywhere,hash-routing,pooled");
  const auto share = [&](const char* figure) {
    return (results(2, figure) - results(0, figure)) / (results(1, figure) - results(0, figure));
  };
  CHECK(share("origin_load") >= 0.85);
  CHECK(share("hops") <= 0.5);
  CHECK(results(2, "false_hits") < 0.01 * results(2, "sibling_hits"));
}

TEST_CASE("marginal's state stays within the sandbox's memory, however many pages pass", "[.figures]") {
  const Results results = sim(
      "--heuristic marginal --cache 10% workload.pages=400000 workload.alpha=0.3 workload.requests=400000");
  CHECK(results.errors.empty());
}

TEST_CASE("on the NASA log marginal is ahead of the best baselines, with small caches and with large",
          "[.figures]") {
  const std::string log = public_file("nasa-1995-07-01.log");
  if (log.empty()) return;
  const std::string scenario = kLeague + "log.toml --trace " + log + " --cache " + GENERATE("1%", "10%");
  const Results rivals =
      sim(scenario +
          " --heuristic leave-copy-everywhere,leave-copy-down,dynamic-programming --eviction arc,gdsf");
  for (const auto& [objective, figure] : {std::pair("traffic", "traffic"), {"latency", "mean_latency_ms"}}) {
    const double ours = sim(scenario + " --heuristic marginal --set objective=" + objective)(0, figure);
    for (std::size_t row = 0; row < rivals.size(); ++row) CHECK(ours < rivals(row, figure));
  }
}
