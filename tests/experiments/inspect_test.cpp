// What users bring, as `hopcache inspect` and `hopcache sim` read it.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <fstream>

#include "tests/support/sim.hpp"

using namespace hc::test;
using Catch::Contains;

namespace {

const std::string kInputs = SOURCE_DIR "/tests/lab/data/inputs/";

boost::json::value inspected(const std::string& file, const std::string& settings = "") {
  Arguments command{"inspect", file};
  for (const std::string& setting : words(settings)) command.insert(command.end(), {"--with", setting});
  return Results(command).json;
}

double fact(const boost::json::value& facts, const char* name) { return facts.at(name).to_number<double>(); }

std::string refusal(const Arguments& command) {
  const Ran ran = run_hopcache(command);
  CHECK(ran.status == 1);
  return ran.errors;
}

}  // namespace

TEST_CASE("each reference input has its right counts, and can be simulated") {
  std::ifstream table(kInputs + "expected.csv");
  std::string line;
  std::size_t rows = 0;
  for (std::getline(table, line); std::getline(table, line); ++rows) {
    CAPTURE(line);
    Arguments cells(1);
    for (const char c : line) c == ',' ? void(cells.emplace_back()) : cells.back().push_back(c);
    const auto facts = inspected(kInputs + cells[0], cells[2]);
    CHECK(std::string(facts.at("kind").as_string()) == cells[1]);
    std::size_t column = 3;
    for (const char* name : {"requests", "objects", "bytes", "nodes", "links"}) {
      if (const std::string& wanted = cells.at(column++); !wanted.empty())
        CHECK(fact(facts, name) == std::stod(wanted));
    }
    const bool is_trace = cells[1] == "trace";
    const Results results = sim(fmt::format("--{} {}{} {} --heuristic none", cells[1], kInputs, cells[0],
                                            is_trace ? cells[2] : "workload.requests=10"));
    CHECK(results(0, "requests") == (is_trace ? std::stod(cells[3]) : 10));
  }
  CHECK(rows == 23);
}

TEST_CASE("units and attributes are taken from the reference inputs") {
  CHECK(fact(inspected(kInputs + "meta-cdn.csv"), "duration_s") == 9);
  const auto links = inspected(kInputs + "networkx-delay.graphml").at("first");
  CHECK(fact(links.at(0), "delay_ms") == 30);
  CHECK(fact(links.at(0), "cost") == 5);
  CHECK(fact(links.at(1), "delay_ms") == 2);
  CHECK_THAT(run_hopcache({"inspect", kInputs + "squid-stripped.log"}).output,
             Contains("lost their queries"));
}

TEST_CASE("columns are chosen by name, by number or by path") {
  const auto [content, settings] = GENERATE(table<std::string, std::string>({
      {"when|what|len|who|keep\n5|a|10|x|60\n7|b|30|y|60\n9|a|10|x|60\n",
       "trace.time=when trace.object=what trace.size=len trace.client=who trace.ttl=keep"},
      {"x;60;a;5;10\ny;60;b;7;30\nx;60;a;9;10\n",
       "trace.time=4 trace.object=3 trace.size=5 trace.client=1 trace.ttl=2"},
      {R"({"at":5,"r":{"n":"a","b":10},"u":"x","k":60})"
       "\n"
       R"({"at":7,"r":{"n":"b","b":30},"u":"y","k":60})"
       "\n"
       R"({"at":9,"r":{"n":"a","b":10},"u":"x","k":60})"
       "\n",
       "trace.time=at trace.object=r.n trace.size=r.b trace.client=u trace.ttl=k"},
  }));
  const Scratch scratch;
  const std::string file = scratch.write("trace", content);
  const auto facts = inspected(file, settings);
  CHECK(fact(facts, "bytes") == 50);
  CHECK(fact(facts, "unique_bytes") == 40);
  CHECK(fact(facts, "clients") == 2);
  CHECK(fact(facts, "duration_s") == 4);
  CHECK(fact(facts, "one_hit_share") == 0.5);
  CHECK(fact(facts.at("first").at(0), "ttl_s") == 60);
  CHECK_THAT(refusal({"sim", "--trace", file}), Contains("trace.object"));
}

TEST_CASE("a file that is not plainly understood is refused, with what would read it") {
  const auto [flag, content, advice] = GENERATE(table<std::string, std::string, std::string>({
      {"--trace",
       "128166372003061629,hm,1,Read,383496192,32768,1331\n128166372016382155,hm,1,Read,2822144,4096,512\n",
       "'128166372003061629,hm,1,Read"},
      {"--trace", "time,object,size\n0,a,big\n", "size"},
      {"--trace", "time,object,size\n0,a,1,2,3\n1,b,1,2,3\n", ":2:"},
      {"--topology", "graph G {\n  a -- b;\n  b -- c;\n}\n", "'graph G {'"},
      {"--topology", "*Vertices 3\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n", "topology.a"},
      {"--topology", "0 1 0\n1 0 1\n0 1 0\n", "topology.a"},
      {"--topology", "# a\nb 1\nc 1\n# b\nc 1\n# c\nd 1\n", "its comments name nodes"},
      {"--topology", "left,right\nx,y\ny,z\n", "topology.a"},
  }));
  const Scratch scratch;
  CAPTURE(content);
  CHECK_THAT(refusal({"sim", flag, scratch.write("file", content)}), Contains(advice));
}

TEST_CASE("archives are read whole, and a cut one is refused") {
  const auto* packer = GENERATE("xz", "bzip2", "gzip", "zstd -q --long=31");
  CAPTURE(packer);
  const Scratch scratch;
  const auto packed = [&](const std::string& text) {
    return run({"sh", "-c", fmt::format("cat {} | {}", scratch.write("plain", text), packer)}).output;
  };
  const std::string both = packed("time,object\n0,a\n") + packed("1,b\n2,a\n");
  const std::string padding(packer == std::string("gzip") ? 512 : 0, '\0');
  CHECK(fact(inspected(scratch.write("whole", both + padding)), "requests") == 3);
  CHECK_THAT(refusal({"sim", "--trace", scratch.write("cut", both.substr(0, both.size() - 5))}),
             Contains("cut"));
}

TEST_CASE("the fitted exponent is that of a trace which follows Zipf's law") {
  const double exponent = GENERATE(0.6, 1.1);
  std::string keys;
  for (int rank = 1; rank <= 300; ++rank) {
    for (auto count = std::lround(3000 * std::pow(rank, -exponent)); count > 0; --count)
      keys += fmt::format("k{}\n", rank);
  }
  const Scratch scratch;
  const std::string file = scratch.write("keys", keys);
  CHECK(fact(inspected(file), "zipf_exponent") == Approx(exponent).margin(0.01));
  CHECK_THAT(run_hopcache({"inspect", file}).output, Contains("The trace has no sizes"));
}

TEST_CASE("paths, rings and grids have their nodes, links and distances") {
  // Without caches, the hops are each client's distance from the origin.
  const auto [settings, links, hops] = GENERATE(table<std::string, std::size_t, double>({
      {"path topology.nodes=7", 6, 6},
      {"ring topology.nodes=6 clients=r3", 6, 3},
      {"grid topology.rows=3 topology.columns=4 clients=r11", 17, 5},
  }));
  const Results results =
      sim("--heuristic none --sequential workload.requests=20 topology.generator=" + settings);
  CHECK(results.json.at("topology").at("links").as_array().size() == links);
  CHECK(results(0, "mean_hops") == hops);
}

TEST_CASE("each node can have a cache size of its own") {
  const Scratch scratch;
  const std::string path =
      "topology.generator=path topology.nodes=5 workload.requests=2000 --heuristic leave-copy-everywhere ";
  const auto held = [&](const std::string& settings) {
    const Results results = sim(path + settings);
    std::vector<double> objects;
    for (const auto& node : results.row(0).at("nodes").as_array()) objects.push_back(fact(node, "objects"));
    return objects;
  };
  using Counts = std::vector<double>;
  CHECK(held("caches.r1=5kB caches.r3=17000") == Counts{0, 5, 0, 17, 0});
  CHECK(held("--cache-objects 3 caches.r2=0 caches.c1=7") == Counts{0, 3, 0, 3, 7});
  CHECK(held("caches.r1=1kB caches.file=" + scratch.write("sizes.csv", "Node;Cache\nr1;9kB\nr2;4000\n")) ==
        Counts{0, 1, 4, 0, 0});
  CHECK_THAT(refusal({"sim", "--with", "caches.cash=1MB"}), Contains("unknown node 'cash'"));
  CHECK_THAT(refusal({"sim", "--with", "caches.file=" + scratch.write("bad", "cache,lots\n")}),
             Contains("bad:1: cache: 'lots'"));
}
