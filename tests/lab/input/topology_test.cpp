#include "lab/input/topology.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "tests/lab/input/given.hpp"
#include "tests/support/scratch.hpp"

namespace hc::test {
namespace {

using Catch::Contains;
using lab::Network;
using namespace std::chrono_literals;

Network parsed_network(std::string_view content, Settings settings = {}) {
  const Scratch scratch;
  settings["file"] = scratch.write("net", content);
  return lab::load_network(given(settings));
}

Network load(const Settings& settings) { return lab::load_network(given(settings)); }

/// "a-b:MICROSECONDS" for each link.
std::string links_of(const Network& network) {
  std::string text;
  for (const auto& link : network.links)
    text +=
        fmt::format("{}-{}:{} ", network.nodes[link.a].name, network.nodes[link.b].name, link.delay.count());
  return text;
}

auto clients_of(const Network& network) {
  return std::ranges::count(network.nodes, true, &Network::Node::is_client);
}

/// Connected, with unique names and no link twice.
bool is_sound(const Network& network) {
  std::set<std::string> names;
  for (const auto& node : network.nodes) names.insert(node.name);
  std::set<std::pair<lab::NodeIndex, lab::NodeIndex>> pairs;
  for (const auto& link : network.links) pairs.insert(std::minmax(link.a, link.b));
  std::set<lab::NodeIndex> reached{0};
  for (std::size_t before = 0; before < reached.size();) {
    before = reached.size();
    for (const auto& [a, b] : pairs) {
      if (reached.contains(a) || reached.contains(b)) reached.insert({a, b});
    }
  }
  return names.size() == network.nodes.size() && pairs.size() == network.links.size() &&
         reached.size() == names.size();
}

TEST_CASE("a topology's columns choose what routes minimise") {
  CHECK(parsed_network("a,b\nx,y\n").metric == Network::Metric::links);
  CHECK(links_of(parsed_network("a,b\nx,y\n")) == "x-y:0 ");
  CHECK(parsed_network("a,b,delay_ms\nx,y,1\n").metric == Network::Metric::delay);
  const Network full = parsed_network("bandwidth_mbps,cost,b,a,delay_ms\n100,2.5,y,x,3\n");
  CHECK(full.metric == Network::Metric::cost);
  CHECK(links_of(full) == "x-y:3000 ");
  CHECK(full.links[0].cost == 2.5);
  CHECK(full.links[0].bandwidth_mbps == 100);
}

TEST_CASE("a topology as people save it is the same network") {
  const auto content = GENERATE(as<std::string>(), "a,b,delay_ms\nx,y,1.5\ny,z,20", "x,y,1.5\ny,z,20\n",
                                "x;y;1,5\r\ny;z;20\r\n", "x y 1.5\ny x 1.5\ny z 20\nz y 20\n",
                                "a b delay_ms\nx y 1.5\ny z 20\n", "a,b,delay\n-,-,µs\nx,y,1500\ny,z,20000\n",
                                "My net;;\n;;\n A ;B;Delay (ms)\nx;y;1,5\n\ny;z;20\n;;\n",
                                "From\tTo\tLatency_us\rx\ty\t1500\ry\tz\t20000\r",
                                "a,b,delay\n,,s\nx,y,0.0015\ny,z,20 ms\nz,y,0.02\nz,z,1\nTotal,,21.5\n");
  CAPTURE(content);
  CHECK(links_of(parsed_network(content)) == "x-y:1500 y-z:20000 ");
}

TEST_CASE("a faulty topology is rejected with its line") {
  CHECK_THROWS_WITH(parsed_network("a,b,delay_ms\nx,y,1\ny,z,-2\n"),
                    Contains("net:3: delay_ms '-2' is not a number"));
  CHECK_THROWS_WITH(parsed_network("a,b,delay_ms\nx,y,1,5\n"), Contains("net:2:") && Contains("3 columns"));
  CHECK_THROWS_WITH(parsed_network("a,b,cost\nx,y,1\ny,x,2\n"),
                    Contains("net:3: 'y' and 'x' are linked above"));
  CHECK_THROWS_WITH(parsed_network("a,b\nx,\n"), Contains("net:2:") && Contains("no value for 'b'"));
  CHECK_THROWS_WITH(parsed_network("a,b\n"), Contains("no links"));
  CHECK_THROWS_WITH(parsed_network("a;b;cost\nx;y;1.234\n"),
                    Contains("net:2: cost '1.234' could be 1.234 or 1234"));
  CHECK(parsed_network("a;b;cost\nx;y;1.234\n", {{"decimal", "comma"}}).links[0].cost == 1234);
  CHECK_THAT(joined(parsed_network("a,b\nx,y\ny,z\nv,w\n").notes),
             Contains("net:4: Some nodes have no path"));
}

TEST_CASE("GraphML's delays come from coordinates") {
  const std::string start = R"(<graphml><key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/>
    <key id="n" attr.name="label"/><key id="s" attr.name="LinkSpeedRaw"/><graph>
    <node id="0"><data key="n">P</data><data key="y">0</data><data key="x">0</data></node>
    <node id="1"><data key="n">P</data><data key="y">0</data><data key="x">0</data></node>
    <node id="2"><data key="n">Q</data><data key="y">0</data><data key="x">90</data></node><node id="3"/>
    <edge source="0" target="1"><data key="s">1e9</data></edge><edge source="1" target="0"><data key="s">2e9</data></edge>
    <edge source="1" target="2"/><edge source="0" target="3"/><edge source="3" target="2"/>)";
  const Network network = parsed_network(start + "</graph></graphml>");
  // A quarter of the equator is 10,007.5 km, at 200 km a millisecond.
  CHECK(links_of(network) == "P-P-1:100 P-1-Q:50038 P-3:25019 3-Q:25019 ");
  CHECK(network.links[0].bandwidth_mbps == 3000);
  CHECK(network.metric == Network::Metric::delay);
  CHECK(network.notes.size() == 4);
  CHECK_THROWS_WITH(parsed_network(start + "\n<edge source='0' target='9'/></graph></graphml>"),
                    Contains("net:8: target '9'"));
  CHECK_THROWS_WITH(parsed_network(start), Contains("not well-formed"));
}

TEST_CASE("stray bytes in GraphML reach no message and no name") {
  CHECK_THROWS_WITH(parsed_network("<?xml version='1.0' encoding='\xcc\x1blatin1'?><graphml/>"),
                    Contains(R"(net:1: '\xcc\x1blatin1' is not an encoding)"));
  CHECK_THROWS_WITH(parsed_network("<graphml/>", {{"encoding", "\xcc\x1blatin1"}}),
                    Contains(R"(--encoding: '\xcc\x1blatin1' is not an encoding)"));
  const Network network = parsed_network(
      "<graphml><graph><node id='&#xD800;'/><node id='b'/><edge source='&#xD800;' "
      "target='b'/></graph></graphml>");
  CHECK(network.nodes[0].name == R"(\xed\xa0\x80)");
}

TEST_CASE("GraphML is read in the encoding that it declares") {
  CHECK(links_of(parsed_network(
            "<?xml version='1.0' encoding='latin1'?><graphml><graph><node id='Z\xfcrich'/>"
            "<node id='x'/><edge source='Z\xfcrich' target='x'/></graph></graphml>")) == "Zürich-x:0 ");
}

TEST_CASE("bytes that are not UTF-8 are escaped in the names of nodes") {
  const auto content =
      GENERATE(as<std::string>(), "a,b\nZ\xfcrich,x\n",
               "<?xml version='1.0'?><graphml><graph><node id='Z\xfcrich'/><node id='x'/>"
               "<edge source='Z\xfcrich' target='x'/></graph></graphml>",
               "{\"nodes\":[{\"id\":\"Z\xfcrich\"},{\"id\":\"x\"}],\"links\":[{\"source\":\"Z\xfcrich\","
               "\"target\":\"x\"}]}");
  CHECK(links_of(parsed_network(content)) == R"(Z\xfcrich-x:0 )");
  CHECK(links_of(parsed_network(content, {{"encoding", "latin1"}})) == "Zürich-x:0 ");
}

TEST_CASE("a testbed file gives roles, caches and links") {
  const Network network = parsed_network(R"([nodes.o]
overlay = "127.0.0.1:7000"
admin = "127.0.0.1:9000"
cache = "0"
sites = { "*" = "http://127.0.0.1:8000" }
[nodes.e]
overlay = "127.0.0.1:7001"
admin = "127.0.0.1:9001"
cache = "2kB"
http = "127.0.0.1:8080"
[[links]]
between = ["o", "e"]
cost = 3
delay = "20ms"
)");
  REQUIRE(links_of(network) == "o-e:20000 ");
  CHECK(network.links[0].cost == 3);
  CHECK((network.nodes[0].is_origin && !network.nodes[0].is_client));
  CHECK((network.nodes[1].is_client && !network.nodes[1].is_origin));
  CHECK(network.nodes[1].cache == 2000U);
}

TEST_CASE("public topologies have the nodes and links that their files list") {
  const auto [name, nodes, links] = GENERATE(table<std::string, std::size_t, std::size_t>(
      {{"Geant2012.graphml", 40, 61}, {"Garr201201.graphml", 61, 75}, {"rocketfuel-1755.intra", 87, 161}}));
  const std::string file = public_file(name);
  if (file.empty()) return;
  const Network network = load({{"file", file}});
  CHECK(network.nodes.size() == nodes);
  CHECK(network.links.size() == links);
  CHECK(is_sound(network));
  CHECK(std::ranges::all_of(network.links, [](auto link) { return link.delay > 0ms && link.delay < 100ms; }));
}

TEST_CASE("the regular tree is Network A") {
  CHECK(links_of(load({{"generator", "tree"}, {"depth", "2"}, {"delay", "1ms"}})) ==
        "origin-r1:1000 origin-r2:1000 r1-c1:1000 r1-c2:1000 r2-c3:1000 r2-c4:1000 ");
  const Network a = load({{"generator", "tree"}});
  CHECK(a.nodes.size() == 15);
  CHECK(clients_of(a) == 8);
  CHECK(a.nodes[0].is_origin);
  CHECK(load({{"generator", "tree"}, {"cost", "2"}}).metric == Network::Metric::cost);
  CHECK(load({{"generator", "tree"}, {"delay", "0"}}).metric == Network::Metric::links);
}

TEST_CASE("random trees have the leaves that they should, and follow their seed") {
  const std::string seed = std::to_string(GENERATE(range(1, 6)));
  const int clients = GENERATE(1, 2, 9, 13);
  const Network small =
      load({{"generator", "random-tree"}, {"seed", seed}, {"clients", std::to_string(clients)}});
  CHECK(small.nodes.size() == 15);
  CHECK(clients_of(small) == clients);
  CHECK(is_sound(small));

  // Two thirds of a preferential-attachment tree are leaves, with a deviation of √(n/9).
  const Network b = load({{"generator", "preferential"}, {"seed", seed}});
  CHECK(clients_of(b) == Approx(667).margin(35));
  CHECK(is_sound(b));
  CHECK(links_of(b) == links_of(load({{"generator", "preferential"}, {"seed", seed}})));
  CHECK(links_of(b) != links_of(load({{"generator", "preferential"}, {"seed", "0"}})));
}

TEST_CASE("tiers have the figures of the CRRP paper's table") {
  const Network network = load({{"generator", "tiers"}});
  CHECK(network.nodes.size() == 240 + 140 + 140);
  CHECK(clients_of(network) == 140);
  CHECK(is_sound(network));
  std::map<std::string, std::pair<int, double>> kinds;
  for (const auto& link : network.links) {
    auto& [count, seconds] = kinds[{network.nodes[link.a].name[0], network.nodes[link.b].name[0]}];
    ++count;
    seconds += to_seconds(link.delay);
  }
  CHECK(kinds["ww"].first + kinds["wm"].first + kinds["mm"].first == 344);
  CHECK(kinds["mo"].first == 140);
  CHECK(kinds["ww"].second / kinds["ww"].first == Approx(0.79));
  CHECK(kinds["mm"].second / kinds["mm"].first == Approx(0.12));
}

TEST_CASE("bad topology options say what would do") {
  CHECK_THROWS_WITH(load({}), Contains("needs a file, or a generator"));
  CHECK_THROWS_WITH(load({{"file", "x"}, {"generator", "tree"}}), Contains("cannot be given with file"));
  CHECK_THROWS_WITH(load({{"generator", "torus"}}), Contains("--generator: 'torus' is not one of tree,"));
  CHECK_THROWS_WITH(load({{"generator", "tree"}, {"fanout", "2"}}),
                    Contains("--fanout: 'fanout'") && Contains("fan_out"));
  CHECK_THROWS_WITH(load({{"generator", "tree"}, {"depth", "64"}}), Contains("more than 1000000 nodes"));
  CHECK_THROWS_WITH(load({{"generator", "tree"}, {"delay", "2s..1s"}}), Contains("the lower first"));
}

}  // namespace
}  // namespace hc::test
