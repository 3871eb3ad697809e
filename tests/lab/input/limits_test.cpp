// The bounds of docs/limits.md on the lab's files, from just below and just above.
#include <fmt/core.h>

#include "lab/input/topology.hpp"
#include "lab/input/trace.hpp"
#include "tests/lab/input/given.hpp"
#include "tests/support/scratch.hpp"

namespace hc::test {
namespace {

using Catch::Contains;

std::size_t requests_in(const std::string& content) {
  const Scratch scratch;
  return drain(*lab::open_trace(given({{"file", scratch.write("trace", content)}}))).size();
}

lab::Network network_in(const std::string& content) {
  const Scratch scratch;
  return lab::load_network(given({{"file", scratch.write("network", content)}}));
}

TEST_CASE("limit: a line is under 1 MiB, with its end") {
  const auto trace = [](std::size_t line) {
    return "time,object\n1," + std::string(line - 3, 'a') + "\n2,b\n";
  };
  CHECK(requests_in(trace(kMiB - 1)) == 2);
  CHECK_THROWS_WITH(requests_in(trace(kMiB)), Contains(":2: a line must be shorter"));
}

TEST_CASE("limit: a header is within 50 lines, and a quoted cell has 100 line ends") {
  CHECK(requests_in(std::string(49, '\n') + "time,object\n1,a") == 1);
  CHECK_THROWS_WITH(requests_in(std::string(50, '\n') + "time,object\n1,a"), Contains("no known trace"));
  CHECK(requests_in("time,object\n1,\"a" + std::string(100, '\n') + "b\"") == 1);
  CHECK_THROWS_WITH(requests_in("time,object\n1,\"a" + std::string(101, '\n') + "b\""),
                    Contains("not closed"));
}

TEST_CASE("limit: a trace's times and sizes, and a link's delay") {
  CHECK(requests_in("time,object,size,ttl\n1e11,a,1e15,1e11") == 1);
  CHECK_THROWS_WITH(requests_in("time,object\n100000000001,a"), Contains("up to 1e11"));
  CHECK_THROWS_WITH(requests_in("time,object,ttl\n1,a,100000000001"), Contains("to 1e11"));
  CHECK_THROWS_WITH(requests_in("time,object,size\n1,a,1000000000000001"), Contains("to 1e15"));
  CHECK(network_in("x,y,86400000").links.at(0).delay == std::chrono::days(1));
  CHECK_THROWS_WITH(network_in("x,y,86400001"), Contains("to a day"));
}

TEST_CASE("limit: a GraphML file has 64 MiB", "[.long]") {
  std::string text =
      R"(<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>)";
  text += "\n" + std::string(64 * kMiB - text.size() - 1, ' ');
  CHECK(network_in(text).links.size() == 1);
  CHECK_THROWS_WITH(network_in(text + " "), Contains("larger than 64"));
}

TEST_CASE("limit: a topology has a million nodes and five million links", "[.long]") {
  std::string text = "a,b\n";
  for (int link = 0; link < 5'000'000; ++link)
    text += fmt::format("{},{}\n", link / 5, (link / 5 + link % 5 + 1) % 1'000'000);
  const lab::Network network = network_in(text);
  CHECK((network.nodes.size() == 1'000'000 && network.links.size() == 5'000'000));
  CHECK_THROWS_WITH(network_in(text + "0,new"), Contains("more than 1000000 nodes"));
  CHECK_THROWS_WITH(network_in(text + "0,10"), Contains("more than 5000000 links"));
}

TEST_CASE("limit: a trace is sorted within 32768 requests, and within 16 MiB of names") {
  const auto time_of_late_request = [](std::size_t lines, std::size_t names) {
    std::string trace = "time,object\n0,first\n";
    for (std::size_t line = 0; line < lines; ++line)
      trace += "2," + std::string((names + line) / lines, 'a') + "\n";
    const Scratch scratch;
    const auto requests =
        drain(*lab::open_trace(given({{"file", scratch.write("trace", trace + "1,late\n")}})));
    return std::ranges::find(requests, "late", &Seen::object)->seconds;
  };
  CHECK(time_of_late_request(32767, kMiB) == 1);
  CHECK(time_of_late_request(32768, kMiB) == 2);
  CHECK(time_of_late_request(32, 16 * kMiB - 1) == 1);
  CHECK(time_of_late_request(32, 16 * kMiB) == 2);
}

}  // namespace
}  // namespace hc::test
