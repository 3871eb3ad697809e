#include <catch2/catch.hpp>

#include "lab/experiment.hpp"
#include "tests/support/scratch.hpp"

using namespace hc;

TEST_CASE("experiments that read a trace alike share one reading of it") {
  const test::Scratch scratch;
  lab::Options settings{{"trace.file", {scratch.write("t.csv", "time,object\n0,a\n1,b\n2,a\n"), "test"}}};
  lab::Surveys surveys;
  const auto pages = [&](std::uint64_t seed) {
    return lab::Experiment(settings, seed, 10, &surveys).pages.size();
  };
  CHECK(pages(1) == 2);
  scratch.write("t.csv", "time,object\n0,a\n1,b\n2,c\n");
  settings["cache_objects"] = {"1", "test"};
  CHECK(pages(2) == 2);
  settings["warm_up"] = {"1s", "test"};
  CHECK(pages(2) == 3);
}
