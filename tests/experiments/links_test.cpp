#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cmath>

#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

/// A testbed file of a path from the origin to an edge. Each of its links has these lines.
std::string path_with(const Scratch& scratch, int links, std::string_view lines) {
  std::string text;
  for (int node = 0; node <= links; ++node) {
    text += fmt::format(
        "[nodes.n{0}]\noverlay = '127.0.0.1:700{0}'\nadmin = '127.0.0.1:900{0}'\ncache = '0'\n", node);
    if (node == 0) text += "sites = { '*' = 'http://127.0.0.1:8000' }\n";
    if (node == links) text += "http = '127.0.0.1:8080'\n";
  }
  for (int node = 0; node < links; ++node)
    text += fmt::format("[[links]]\nbetween = ['n{}', 'n{}']\n{}\n", node, node + 1, lines);
  return scratch.write("path.toml", text);
}

double latency_of_a_megabyte(const std::string& testbed, const std::string& more = "") {
  return sim("workload.requests=1 workload.size=1MB --heuristic none --topology " + testbed + " " + more)(
      0, "mean_latency_ms");
}

}  // namespace

TEST_CASE("a link's two directions have their own delay and bandwidth") {
  const Scratch scratch;
  const std::string down_slow = "delay = ['30ms', '10ms']\nbandwidth = ['8Mbit/s', '80Mbit/s']";
  const std::string up_slow = "delay = ['30ms', '10ms']\nbandwidth = ['80Mbit/s', '8Mbit/s']";
  CHECK(latency_of_a_megabyte(path_with(scratch, 1, down_slow)) == Approx(1040).epsilon(0.001));
  CHECK(latency_of_a_megabyte(path_with(scratch, 1, up_slow)) == Approx(140).epsilon(0.001));
}

TEST_CASE("under live, a body passes through a node as it arrives") {
  const Scratch scratch;
  const std::string testbed = path_with(scratch, 4, "bandwidth = '8Mbit/s'");
  CHECK(latency_of_a_megabyte(testbed) == Approx(4000).epsilon(0.001));
  const double latency = latency_of_a_megabyte(testbed, "live=true");
  CHECK(latency > 1000);
  CHECK(latency < 1200);
}

TEST_CASE("loss slows a body to the rate of Mathis et al., and never loses it") {
  const double loss = GENERATE(0.001, 0.02, 0.5);
  const Scratch scratch;
  const std::string testbed = path_with(scratch, 1, fmt::format("delay = '50ms'\nloss = [{}, 0]", loss));
  const Results results =
      sim("workload.requests=20 workload.size=50MB --sequential --heuristic none --topology " + testbed);
  CHECK(results(0, "failed") == 0);
  const double bytes_a_second = 1448 / 0.1 * std::sqrt(1.5 / loss);
  CHECK(results(0, "mean_latency_ms") == Approx(1000 * 50e6 / bytes_a_second).epsilon(0.03));
}

TEST_CASE("loss drops its share of a program's own capsules, in its own direction") {
  const double loss = GENERATE(0.0, 0.005, 0.3);
  const Scratch scratch;
  const std::string program = scratch.write("ping.lua", R"(return { name = "ping",
    on_request = function(node) if node.is_edge then node:send("ping", "n0") end end,
    capsules = { ping = function(node, ping) if ping.arrived then node:observe("up", 1) node:send("pong", "n1") end end,
                 pong = function(node, pong) if pong.arrived then node:observe("down", 1) end end } })");
  const Results results = sim(fmt::format("workload.requests=5000 --heuristic {} --topology {}", program,
                                          path_with(scratch, 1, fmt::format("loss = [{}, 0]", loss))));
  CHECK(results.row(0).at_pointer("/observed/up/count") == 5000);
  CHECK(results.row(0).at_pointer("/observed/down/count").to_number<double>() ==
        Approx(5000 * (1 - loss)).margin(3 * std::sqrt(5000 * loss * (1 - loss))));
  CHECK(results(0, "failed") == 0);
}

TEST_CASE("a link that is not described well is refused, with its line") {
  const auto [lines, message] = GENERATE(
      table<std::string, std::string>({{"bandwidth = 8", "'8' is not a bandwidth; give a number with kbit/s"},
                                       {"bandwidth = '8MB/s'", "is not a bandwidth"},
                                       {"bandwidth = '0Mbit/s'", "at least 1kbit/s"},
                                       {"loss = 5", "give a share below 100%"},
                                       {"loss = '100%'", "give a share below 100%"},
                                       {"loss = -0.1", "is not a loss"},
                                       {"delay = ['1ms', '2ms', '3ms']", "one value, or a list of two"}}));
  const Scratch scratch;
  const Ran ran = run_hopcache({"sim", "--topology", path_with(scratch, 1, lines)});
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Catch::Contains("path.toml:13") && Catch::Contains(message));
}

TEST_CASE("a live link takes at least the time that its bandwidth needs") {
  const Scratch scratch;
  const Cluster cluster("http://" + free_address().text(),
                        {.link_lines = "bandwidth = ['8Mbit/s', '1Gbit/s']\nloss = '1%'\n"});
  const Results results(
      {"replay", scratch.write("t.csv", "time,object,size\n0,a,300000\n"), "--testbed", cluster.file()});
  CHECK(results(0, "failed") == 0);
  CHECK(results(0, "mean_latency_ms") >= 300);
}
