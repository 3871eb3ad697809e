// What the release has stored, and what was written for it, given to this build.
#include <fmt/core.h>

#include <boost/json.hpp>
#include <catch2/catch.hpp>
#include <regex>

#include "base/file.hpp"
#include "overlay/config/testbed.hpp"
#include "tests/compat/release.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

namespace files = std::filesystem;

std::string printed_by(const std::string& program, Arguments arguments) {
  arguments.insert(arguments.begin(), program);
  return must(arguments);
}

void check_same_results(const std::string& current, const std::string& old, std::string_view changed = {}) {
  boost::json::value results = boost::json::parse(old).at("results");
  REQUIRE_FALSE(results.as_array().empty());
  for (boost::json::value& row : results.as_array()) {
    if (row.at("heuristic").as_string() == changed) row = boost::json::object{{"label", row.at("label")}};
  }
  check_contains(boost::json::parse(current).at("results"), results, "results");
}

std::vector<std::string> files_in(const files::path& folder, std::string_view extension) {
  std::vector<std::string> found;
  for (const auto& entry : files::directory_iterator(folder)) {
    if (entry.path().extension() == extension) found.push_back(entry.path());
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace

TEST_CASE("the release's token and saved state open") {
  const Scratch scratch;
  Origin origin(response(kFresh));
  const std::string admin = free_address().text();
  const auto with_token = [&](const std::string& program, const std::string& arguments) {
    Arguments all = words(arguments + " --admin " + admin);
    all.insert(all.begin(), {"env", "HOPCACHE_TOKEN_FILE=" + (scratch.path() / "token").string(), program});
    return all;
  };
  const std::string node = fmt::format("node --listen {} --origin {} --state {}", free_address().text(),
                                       origin.url(), scratch.path().string());
  {
    const Process old(with_token(released_program(), node));
    REQUIRE(says(old, "serving"));
    must(with_token(released_program(), "load modulo"));
    must(with_token(released_program(), "load threshold-push --set longest=7"));
  }
  const std::string token = read_file(scratch.path() / "token", kKiB);
  const Process current(with_token(kHopcache, node));
  REQUIRE(says(current, "serving"));
  CHECK_THAT(must(with_token(kHopcache, "status --json")),
             Contains("threshold-push") && Contains(R"("longest":"7")"));
  CHECK_THAT(must(with_token(kHopcache, "rollback")), Catch::StartsWith("modulo"));
  CHECK(read_file(scratch.path() / "token", kKiB) == token);
}

TEST_CASE("the release's credentials and inventory open, and are written again without a change of keys") {
  const Scratch scratch;
  const std::string file = scratch.write(
      "bed.toml",
      fmt::format("links = [{{ between = ['origin', 'edge'] }}]\n"
                  "nodes.origin = {{ overlay = '{}', admin = '{}', sites = {{ '*' = 'http://{}' }} }}\n"
                  "nodes.edge = {{ overlay = '{}', admin = '{}', http = '{}' }}\n",
                  "192.0.2.1:7000", "192.0.2.1:9000", "192.0.2.80", "192.0.2.2:7000", "192.0.2.2:9000",
                  "192.0.2.2:80"));
  const files::path hosts = scratch.path() / "hosts";
  const auto contents = [&] {
    std::map<files::path, std::string> all;
    for (const auto& entry : files::recursive_directory_iterator(scratch.path())) {
      if (entry.is_regular_file()) all[entry.path()] = read_file(entry.path(), kMiB);
    }
    return all;
  };
  printed_by(released_program(), {"keys", file});
  printed_by(released_program(), {"inventory", file, "-o", hosts});
  const auto before = contents();
  for (const char* node : {"origin", "edge"}) {
    // Nothing is started, since these addresses are only for documentation.
    const config::Testbed there = config::read_testbed(hosts / "nodes" / node / "testbed.toml");
    CHECK(there.node(node).neighbours.size() == 1);
  }
  printed_by(kHopcache, {"keys", file});
  printed_by(kHopcache, {"inventory", file, "-o", hosts});
  const auto after = contents();
  // These digests say which changes need a restart, and a reload now applies more of them.
  const auto without_digests = [](const std::string& text) {
    return std::regex_replace(text, std::regex("(started|reloaded)_with: .*"), "$1");
  };
  for (const auto& [path, content] : before) {
    CAPTURE(path);
    CHECK(without_digests(after.at(path)) == without_digests(content));
  }
}

TEST_CASE("the release's parts of a result merge, with each other and with new ones") {
  const Scratch scratch;
  const std::string sweep =
      "sim --heuristic none,leave-copy-everywhere --cache 5% --seeds 3 --with workload.requests=2000";
  const auto part = [&](const std::string& program, int number) {
    return scratch.write(fmt::format("{}.json", number),
                         printed_by(program, words(fmt::format("{} --part {}/2", sweep, number))));
  };
  const std::string second = GENERATE(released_program(), kHopcache);
  check_same_results(
      printed_by(kHopcache, {"sim", "--json", "--merge", part(released_program(), 1), part(second, 2)}),
      printed_by(released_program(), words(sweep + " --json")));
}

TEST_CASE("the release's Lua files and scenarios give the figures that they gave") {
  const files::path tree = release_tree();
  std::vector<std::string> heuristics = files_in(tree / "capsules/heuristics", ".lua");
  heuristics.push_back(tree / "examples/second-request.lua");
  std::vector<Arguments> commands;
  for (const std::string& heuristic : heuristics) {
    for (const char* more : {"", "--sequential"}) {
      commands.push_back(words(fmt::format(
          "sim --topology {} --origin origin --cache 3% --with workload.requests=3000 {} --heuristic {}",
          (tree / "tests/lab/data/tree.csv").string(), more, heuristic)));
    }
  }
  commands.push_back({"sim", "--cache", "3%", "--with", "workload.requests=3000", "--eviction",
                      tree / "examples/largest-first.lua"});
  for (const std::string& scenario : files_in(tree / "examples/papers", ".toml"))
    commands.push_back(
        {"sim", scenario, "--with", "workload.requests=300", "--warm-up", "0s", "--seeds", "1"});
  for (Arguments& command : commands) {
    CAPTURE(command);
    command.emplace_back("--json");
    // A scenario names the shipped `marginal`, which has been improved. The release's own file is run above.
    check_same_results(printed_by(kHopcache, command), printed_by(released_program(), command),
                       command[1].ends_with(".toml") ? "marginal" : "");
  }
}
