// The programs of tour/, which were built against the release, get from this build what they get from the
// release.
#include <catch2/catch.hpp>
#include <regex>

#include "tests/compat/release.hpp"
#include "tests/support/installation.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("each installed function, and each method of the node, gives what it gave", "[since-fe31408]") {
  const Scratch scratch;
  std::filesystem::copy(SOURCE_DIR "/tests/compat/tour", scratch.path() / "tour");
  const auto build = build_example(scratch, "tour", SOURCE_DIR, release_build());

  const auto with_libraries = [&](const std::string& folder) {
    Origin origin(response(kFresh));
    const Cluster cluster(origin.url(), {.heuristic = "none"});
    return must({"env", "LD_LIBRARY_PATH=" + folder, build / "library-tour", cluster.file()});
  };
  const std::string released = with_libraries(release_build() / "lib");
  CHECK_THAT(released, Catch::EndsWith("the end\n"));
  CHECK(with_libraries(built("lib")) == released);

  const std::string topology = SOURCE_DIR "/tests/lab/data/tree.csv";
  const auto logged_by = [&](const std::string& program) {
    const Ran ran = run({program, "sim", "--topology", topology, "--origin", "origin", "--cache-objects", "3",
                         "--with", "workload.requests=200", "--with", "workload.pages=10", "--print-lines",
                         "100000", "--heuristic", build / "node-tour.so"});
    INFO(ran.errors.substr(0, 1000));
    REQUIRE(ran.status == 0);
    return ran.errors;
  };
  const std::string logged = logged_by(released_program());
  CHECK_THAT(logged, Catch::Contains("store works in on_data"));
  // The release prints nothing for a heuristic's deliveries, and its notes name no node.
  const std::regex additions(R"(\n\S+ s  \w+  delivers .*| \(first at \w+\))");
  CHECK(std::regex_replace(logged_by(kHopcache), additions, "") == std::regex_replace(logged, additions, ""));
}
