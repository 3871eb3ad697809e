// A hit is the same whether a worker answers it or a node's own thread does.
#include <catch2/catch.hpp>
#include <regex>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("a worker and a node's thread give the same answers to hits, and count them alike") {
  Origin origin(response(
      kFresh + "Date: Sun, 06 Nov 2044 08:49:37 GMT\r\nLast-Modified: Sun, 06 Nov 1994 08:49:37 GMT\r\n"
               "ETag: \"1\"\r\nContent-Type: text/plain\r\n",
      "0123456789"));
  const auto observe = [&](const std::string& edge_cache, const std::string& holder) {
    const Cluster cluster(origin.url(), {.edge_cache = edge_cache, .threads = 2});
    get(cluster.edge(), "/");
    std::string seen;
    std::uint64_t hits = 0;
    for (const char* method : {"GET", "HEAD"}) {
      for (const char* lines :
           {"", "If-None-Match: W/\"1\"\r\n", "If-Modified-Since: Sun, 06 Nov 1994 08:49:37 GMT\r\n",
            "Range: bytes=2-4\r\n", "Range: bytes=20-\r\n", "Range: bytes=-3\r\nIf-Range: \"2\"\r\n",
            "Cache-Control: only-if-cached\r\n", "Expect: more\r\n"}) {
        const Message answer = get(cluster.edge(), "/", lines, method);
        hits += answer.was_hit() ? 1 : 0;
        seen += answer.status() == 417 ? "417" : answer.head + answer.body;
      }
    }
    CHECK(hits == 14);
    const status::Status status = cluster.status(holder);
    CHECK(status.counters.at("hits") == hits);
    CHECK(status.counters.at("requests") == hits + 1);
    // What is left out depends on the clock, and on which node has the page.
    return std::regex_replace(seen, std::regex("(age: |ttl=)\\d+|(edge|core); hit", std::regex::icase), "$1");
  };
  CHECK(observe("1MiB", "edge") == observe("0", "core"));
}
