// What `hopcache sim` makes of its flags and files, and what it prints.
#include <catch2/catch.hpp>
#include <set>
#include <sstream>

#include "tests/support/sim.hpp"

namespace hc::test {
namespace {

/// The default workload takes half a minute under the sanitizers.
const std::string kBriefly = " workload.requests=2000";

TEST_CASE("a heuristic's faults are among its figures, those of the warm-up too") {
  const Scratch scratch;
  const std::string typo = scratch.write(
      "typo.lua", "return { name = 'typo', on_data = function(_, data) return data.cachable end }");
  const Results results = sim("--heuristic none," + typo + " --warm-up 10min" + kBriefly);
  CHECK(results(0, "faults") == 0);
  CHECK(results(1, "faults") == 3 * 5);  // the client, the cache and the origin each give up after five
  CHECK_THAT(run_hopcache(words("sim --heuristic " + typo + " --with" + kBriefly)).output,
             Catch::Contains("FAULTS"));
}

TEST_CASE("only an experiment with one point has an optimum of its own") {
  CHECK(sim("--optimum" + kBriefly).json.as_object().contains("optimum"));
  const Results swept = sim("--optimum --sweep cache=1%,2%" + kBriefly);
  CHECK_FALSE(swept.json.as_object().contains("optimum"));
  CHECK(swept(0, "optimum") > swept(1, "optimum"));
}

TEST_CASE("a table and its CSV keep their shape where only some points have an optimum") {
  const std::string command = "sim --sweep optimum=false,true --with" + kBriefly;
  CHECK_THAT(run_hopcache(words(command)).output, Catch::Contains("VS OPTIMUM"));
  std::istringstream csv(run_hopcache(words(command + " --csv")).output);
  std::set<std::ptrdiff_t> widths;
  for (std::string line; std::getline(csv, line);) widths.insert(std::ranges::count(line, ','));
  CHECK(widths.size() == 1);

  const Scratch scratch;
  CHECK_THAT(
      run_hopcache({"sim", "--trace", scratch.write("t.csv", "time,object,size\n0,a,4999800\n")}).output,
      Catch::Contains(" 10M"));
}

TEST_CASE("a row's own parameter gives way to a flag, and not to the file's for all rows") {
  const Scratch scratch;
  const std::string file = scratch.write("s.toml", R"(
      parameters.probability = 1
      heuristics = [{ name = "random-copy", parameters = { probability = 0 } }])");
  CHECK(sim(file + kBriefly)(0, "cache_hits") == 0);
  CHECK(sim(file + " --set probability=1" + kBriefly)(0, "cache_hits") > 0);
}

TEST_CASE("a scenario file takes live, and lists of nodes, as the flags do") {
  const Scratch scratch;
  const std::string links = scratch.write("links.csv", "a,b\norigin,cache\ncache,c1\ncache,c2\ncache,c3\n");
  const std::string common = " --topology " + links + " --cache 100kB" + kBriefly;
  const Results from_file = sim(scratch.write("s.toml", "live = true\nclients = ['c1', 'c2']") + common);
  CHECK((from_file.row(0) == sim(common.substr(1) + " live=true clients=c1,c2").row(0)));
  CHECK((from_file.row(0) != sim(common.substr(1) + " clients=c1,c2").row(0)));
  CHECK_THAT(run_hopcache({"sim", scratch.write("s.toml", "clients = []")}).errors,
             Catch::Contains("s.toml:1: clients must name one or more nodes"));
}

TEST_CASE("parts whose events differ are not merged") {
  const Scratch scratch;
  const auto part = [&](const std::string& kind, const std::string& which) {
    const std::string file = scratch.write(
        "s.toml", "seeds = 2\nworkload.requests = 2000\nevents = [{ at = '1s', " + kind + " = 'cache' }]");
    return scratch.write(kind + which + ".json", run_hopcache({"sim", file, "--part", which + "/2"}).output);
  };
  CHECK(run_hopcache({"sim", "--merge", part("fail", "1"), part("fail", "2")}).status == 0);
  CHECK_THAT(run_hopcache({"sim", "--merge", part("fail", "1"), part("restore", "2")}).errors,
             Catch::Contains("another sweep"));
}

TEST_CASE(
    "a purge event finds objects whose names a URL would escape, and a load that cannot happen is noted") {
  const Scratch scratch;
  scratch.write("t.csv", "time,object\n0,é a\n10,é a\n");
  const auto with = [&](const std::string& events) {
    return sim(scratch.write("s.toml", "trace.file = 't.csv'\nevents = [" + events + "]"));
  };
  CHECK(with("{ at = '5s', purge = 'é b' }")(0, "cache_hits") == 1);
  CHECK(with("{ at = '5s', purge = 'é ' }")(0, "cache_hits") == 0);
  CHECK_THAT(with("{ at = '4s', fail = 'origin' }, { at = '5s', load = 'none' }").errors,
             Catch::Contains("nothing was loaded"));
}

TEST_CASE("a testbed file brings its heuristic, its eviction and its edges to the simulator") {
  const Scratch scratch;
  const Results results = sim("--topology " + scratch.write("t.toml", R"(
      heuristic = "edge"
      eviction = "fifo"
      nodes.origin = { overlay = "127.0.0.1:1", admin = "127.0.0.1:2", sites = { "*" = "http://127.0.0.1:3" } }
      nodes.spare = { overlay = "127.0.0.1:4", admin = "127.0.0.1:5" }
      nodes.secure = { overlay = "127.0.0.1:6", admin = "127.0.0.1:7", https = "127.0.0.1:8", tls_certificate = "c", tls_key = "k" }
      links = [{ between = ["origin", "spare"] }, { between = ["origin", "secure"] }])"));
  CHECK(results.row(0).at("heuristic").as_string() == "edge");
  CHECK(results.row(0).at("eviction").as_string() == "fifo");
  CHECK(results.row(0).at("nodes").at(1).at("requests").to_number<int>() == 0);
}

}  // namespace
}  // namespace hc::test
