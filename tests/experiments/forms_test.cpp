// Forms of input whose meaning is easy to mistake.
#include <boost/json/serialize.hpp>
#include <catch2/catch.hpp>

#include "tests/support/sim.hpp"

namespace hc::test {
namespace {

struct Inspected {
  explicit Inspected(std::string_view content)
      : file(scratch.write("input", content)), facts(Results({"inspect", file}).json) {}

  double number(const char* name) const { return facts.at(name).to_number<double>(); }
  double of_link(const char* name) const { return facts.at("first").at(0).at(name).to_number<double>(); }
  std::string notes() const {
    std::string all;
    for (const auto& note : facts.at("notes").as_array()) all += note.as_string();
    return all;
  }

  Scratch scratch;
  std::string file;
  boost::json::value facts;
};

/// One request for a megabyte, which takes 8,000 ms at 1 Mbit/s.
double milliseconds_for_a_megabyte(const std::string& arguments) {
  const Scratch scratch;
  return sim("--heuristic none --trace " + scratch.write("t.csv", "object,size\na,1000000\n") + " " +
             arguments)(0, "mean_latency_ms");
}

}  // namespace

TEST_CASE("Inet's nodes are not taken for links, and a file that is cut short is refused") {
  const std::string start = "3 2\n0\t10\t20\n1\t40\t60\n2\t40\t90\n0\t1\t50\n";
  const Inspected whole(start + "1\t2\t30\n");
  CHECK((whole.number("nodes") == 3 && whole.number("links") == 2 && whole.of_link("cost") == 50));
  CHECK_THROWS_WITH(Inspected(start), Catch::Contains("promises 2 links, and it has 1"));
}

TEST_CASE("an annotated topology has the units and the places that its headings give") {
  const auto with = [](const std::string& places, const std::string& capacity, const std::string& link) {
    return "router\n#name city " + places + "\nN North 46 10\nS South 37 10\nlink\n#x y " + capacity +
           " OSPF\nN S " + link + "\n";
  };
  const Inspected real(with("latitude longitude", "capacity(kbps)", "2500000 7"));
  CHECK(real.of_link("bandwidth_mbps") == 2500);
  // Nine degrees of a meridian are 1,000 km.
  CHECK(real.of_link("delay_ms") == Approx(5).epsilon(0.01));
  const Inspected drawn(with("yPos xPos", "bandwidth", "2500000 7"));
  CHECK((drawn.of_link("bandwidth_mbps") == Approx(2.5) && drawn.of_link("delay_ms") == 0));
  const Inspected lossy(
      with("yPos xPos", "capacity(kbps)", "3Mbps 1 10ms 20 ns3::RateErrorModel,ErrorRate=0.1"));
  CHECK(lossy.of_link("bandwidth_mbps") == 3);
  CHECK_THAT(lossy.notes(), Catch::Contains("errorrate, queue"));
}

TEST_CASE("bodies come down at the speed of their own direction") {
  const std::string up = R"({"source": "client", "target": "origin", "bandwidth": 1})";
  const std::string down = R"({"source": "origin", "target": "client", "bandwidth": 100})";
  const Inspected graph(R"({"directed": true, "nodes": [{"id": "client"}, {"id": "origin"}], "links": [)" +
                        (GENERATE(false, true) ? up + "," + down : down + "," + up) + "]}");
  CHECK(graph.of_link("bandwidth_mbps") + graph.of_link("back_mbps") == 101);
  CHECK(milliseconds_for_a_megabyte("--topology " + graph.file) == 80);
}

TEST_CASE("a testbed's links can be given a bandwidth, but it has no columns to choose") {
  const Cluster cluster("http://127.0.0.1:1", {.by_hand = true});
  const std::string topology = "--topology " + cluster.file();
  CHECK(milliseconds_for_a_megabyte(topology + " topology.bandwidth_mbps=8") == 2 * 1000);
  CHECK_THROWS_WITH(milliseconds_for_a_megabyte(topology + " topology.cost=3"),
                    Catch::Contains("a table of links"));
}

TEST_CASE("Rocketfuel's weights are costs, and a guess at the kind of number is noted") {
  const Scratch scratch;
  const std::string lines = "Paris,+France1 Lyon,+France2 7\nLyon,+France2 Paris,+France1 7\n";
  const auto link_of = [&](const std::string& name) {
    const Results facts({"inspect", scratch.write(name, lines)});
    return std::pair(facts.json.at("first").at(0), boost::json::serialize(facts.json.at("notes")));
  };
  const auto [weighed, weights_note] = link_of("weights.intra");
  CHECK((weighed.at("cost") == 7 && weighed.at("delay_ms") == 0));
  CHECK_THAT(weights_note, Catch::Contains("taken for costs"));
  CHECK(link_of("latencies.intra").first.at("delay_ms") == 7);
  CHECK_THAT(link_of("1221.txt").second, Catch::Contains("rocketfuel-weights"));
}

TEST_CASE("ranges and sizes of -1 in Meta's CDN traces are noted") {
  const Inspected trace(
      "timestamp,cacheKey,OpType,objectSize,responseSize,responseHeaderSize,rangeStart,rangeEnd,TTL\n"
      "1678863600000,a,1,5000,5000,300,-1,-1,3600\n1678863601000,a,1,5000,100,300,0,99,3600\n"
      "1678863602000,b,1,-1,0,300,-1,-1,3600\n");
  CHECK(trace.number("requests") == 3);
  CHECK_THAT(trace.notes(), Catch::Contains("Requests for a range") && Catch::Contains("no size"));
}

TEST_CASE("a binary file is called one") {
  std::string bytes;
  for (unsigned i = 0; i < 2000; ++i) bytes += static_cast<char>(1 + i * i * 31 % 251);
  CHECK_THROWS_WITH(Inspected(bytes), Catch::Contains("a binary file"));
}

TEST_CASE("a table of links may give their loss, as a share or in percent") {
  const auto [heading, cell] = GENERATE(table<std::string, std::string>(
      {{"loss", "0.02"}, {"loss", "2%"}, {"Loss (%)", "2"}, {"loss_pct", "2"}}));
  CHECK(Inspected("a,b,delay," + heading + "\nx,y,1," + cell + "\n").of_link("loss") == 0.02);
  const Scratch scratch;
  CHECK_THROWS_WITH(sim("--topology " + scratch.write("l.csv", "a,b,delay,loss\nx,y,1,2\n")),
                    Catch::Contains("is not a share below 100%"));
}

TEST_CASE("HAProxy's lines of both HTTP versions are for the same pages") {
  const auto line = [](const std::string& request) {
    return "192.0.2.1:4000 [01/Mar/2024:10:00:00.100] web app/s1 0/0/1/2/3 200 10 - - ---- 1/1/0/0/0 0/0 "
           "\"GET " +
           request + "\"\n";
  };
  const std::string whole = line("https://a.test/x HTTP/2.0");
  const Inspected mixed(whole + line("/x HTTP/1.1") + line("/?to=http://a.test/x HTTP/1.1"));
  CHECK(mixed.number("objects") == 2);
  CHECK_THAT(mixed.notes(), Catch::Contains("Left the host out"));
  CHECK(Inspected(whole + line("https://b.test/x HTTP/2.0")).number("objects") == 2);
}

}  // namespace hc::test
