#include <catch2/catch.hpp>
#include <iostream>

#include "tests/support/processes.hpp"

using namespace hc::test;

TEST_CASE("the public HTTP caching suite passes, on one node and over three links", "[.suite]") {
  const auto [links, edge_cache] = GENERATE(table<std::string, std::string>(
      {{kAloneAndOnAPath[0], "32MiB"}, {kAloneAndOnAPath[1], "32MiB"}, {kAloneAndOnAPath[1], "0"}}));
  const hc::Address server = free_address();
  const Cluster cluster("http://" + server.text(), {.links = links, .edge_cache = edge_cache});
  const Ran suite = run({"node", std::string(SOURCE_DIR) + "/tests/conformance/score.mjs",
                         std::string(SOURCE_DIR) + "/build/conformance/node_modules/http-cache-tests",
                         server.text(), cluster.edge().text()});
  std::cout << (links.empty() ? "one node" : "three links") << ", edge cache " << edge_cache << ": "
            << suite.output;
  INFO(suite.errors);
  CHECK(suite.status == 0);
}
