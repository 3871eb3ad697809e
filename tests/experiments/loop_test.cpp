// One cache is simulated by a loop, which must give the figures of whole nodes.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <fstream>
#include <random>
#include <sstream>

#include "ee/eviction_choice.hpp"
#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

std::string pick(std::mt19937& random, std::initializer_list<std::string_view> choices) {
  return std::string(std::data(choices)[random() % choices.size()]) + " ";
}

/// Each page has its own size and lifetime, and one line in twenty is a write.
std::string trace_with_writes(std::mt19937& random) {
  std::string trace = "time,object,size,ttl,method\n";
  for (int line = 0; line < 1500; ++line) {
    const auto page = random() % (1 + random() % 150);
    trace += fmt::format("{},page{},{},{},{}\n", line / 5, page, 1 + page * 7919 % 20'000, page % 7 * 20,
                         line % 20 == 19 ? "PUT" : "GET");
  }
  return trace;
}

std::string draw_one_cache(std::mt19937& random, const Scratch& scratch) {
  std::string scenario = fmt::format("--seed {} ", random() % 1000);
  scenario += pick(random, {"--cache 10%", "--cache-objects 17", "--cache 100kB", "--cache 40%"});
  scenario += pick(random, {"", "--warm-up 20%", "--warm-up 30s", "--warm-up 100"});
  scenario += pick(random, {"", "", "--sample 50%"});
  if (random() % 3 == 0)
    return scenario + "trace.method=method --trace " + scratch.write("t.csv", trace_with_writes(random));
  scenario += pick(random, {"", "workload.size=100..20kB", "workload.size=10kB..3MB"});
  scenario += pick(random, {"", "workload.ttl=5s..2min", "workload.ttl=20s workload.updates=periodic",
                            "workload.ttl=0s..3s", "workload.ttl=1min workload.updates=random"});
  return scenario + "workload.pages=150 workload.total_rate=5/s workload.requests=1500";
}

std::string text_of_file(const std::filesystem::path& path) {
  return (std::ostringstream() << std::ifstream(path).rdbuf()).str();
}

}  // namespace

TEST_CASE("the loop gives the walker's figures and requests, for every eviction") {
  std::vector<std::string> evictions(hc::ee::kEvictions.begin(), hc::ee::kEvictions.end());
  evictions.emplace_back("belady");
  const std::string eviction = GENERATE_COPY(from_range(evictions));
  std::mt19937 random(static_cast<unsigned>(hc::quick_hash(eviction)));
  const Scratch scratch;
  const std::string listed = scratch.path() / "requests.csv";
  for (int round = 0; round < (is_sanitized() ? 2 : 20); ++round) {
    const std::string scenario =
        fmt::format("{} --eviction {} --requests {}", draw_one_cache(random, scratch), eviction, listed);
    CAPTURE(scenario);
    auto loop = sim(scenario).row(0).as_object();
    const std::string loops_requests = text_of_file(listed);
    const auto walk = sim(scenario + " carrier=walker").row(0).as_object();
    REQUIRE(std::exchange(loop["looped"], false) == true);
    REQUIRE(walk.at("walked") == true);
    for (const auto& entry : walk) {
      CAPTURE(entry.key());
      REQUIRE((loop.at(entry.key()) == entry.value()));
    }
    REQUIRE((loops_requests == text_of_file(listed)));
  }
}

TEST_CASE("a run in which a program has a say is not looped") {
  const std::string more = GENERATE("--heuristic random-copy", "topology.generator=path", "--follow p1",
                                    "--eviction " SOURCE_DIR "/examples/largest-first.lua", "live=true");
  CHECK(sim("workload.requests=50 --cache 50% " + more).row(0).at("looped") == false);
}

TEST_CASE("a hook that has only stored is still called, if its next call may differ") {
  const Scratch scratch;
  const std::string program = GENERATE(
      R"(local n = 0 return { name = "t", on_data = function(node, data) n = n + 1 if n < 3 then node:store(data) end end })",
      R"(return { name = "t", on_data = function(node, data) if node.pages < 2 then node:store(data) end end })",
      R"(return { name = "t", on_data = function(node, data) n = (n or 0) + 1 if n < 3 then node:store(data) end end })");
  const Results results =
      sim("workload.pages=20 workload.requests=200 --heuristic " + scratch.write("t.lua", program));
  CHECK(results.row(0).at("nodes").at(1).at("objects") == 2);
}
