// Purges by the thousand, and what programs hear of the pages that go.
#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

void visit_numbered_pages(const Address& edge, int count) {
  constexpr int kClients = 10;
  std::list<Peer> clients;
  for (int client = 0; client < kClients; ++client) clients.emplace_back(edge);
  for (int page = 0; page < count;) {
    for (const Peer& client : clients) client.send(request(fmt::format("/{}", page++)));
    for (Peer& client : clients) REQUIRE(client.read().status() == 200);
  }
}

}  // namespace

TEST_CASE("five PURGEs of 256 tags that no page has drop no page") {
  // More pages than a node sweeps in one step.
  constexpr int kPages = 1100;
  Origin origin(response(kFresh + "Surrogate-Key: all\r\n"));
  Layout layout = either_layout();
  layout.edge_lines = "purge_from = '127.0.0.0/8'\n";
  layout.lone_arguments = {"--purge-from", "127.0.0.0/8"};
  const Cluster cluster(origin.url(), layout);
  visit_numbered_pages(cluster.edge(), kPages);
  std::list<Peer> purgers;
  for (int purge = 0; purge < 5; ++purge) {
    std::string tags;
    for (int tag = 0; tag < 256; ++tag) tags += fmt::format(" none-{}-{}", purge, tag);
    purgers.emplace_back(cluster.edge()).send(request("/", "Surrogate-Key:" + tags + "\r\n", "PURGE"));
  }
  for (Peer& purger : purgers) CHECK(purger.read().status() == 200);
  // The command follows those purges along the path, and returns once every node has finished with them.
  CHECK_THAT(cluster.command({"purge", "--tag", "all"}).output,
             Contains(fmt::format("\n{} copies", layout.links.empty() ? kPages : 3 * kPages)));
}

TEST_CASE("each node acts once on each of thousands of URLs, and counts their copies") {
  Origin origin(response(kFresh));
  const Layout layout = either_layout();
  // Either is more than the log holds, and than the command sends at once.
  const std::uint64_t urls = layout.links.empty() ? 30'000 : 10'000;
  const Cluster cluster(origin.url(), layout);
  for (const char* page : {"/0", "/9999", "/kept"}) get(cluster.edge(), page);
  const std::uint64_t before = cluster.total("purges");
  Arguments command{"purge"};
  for (std::uint64_t url = 0; url < urls; ++url) command.push_back(fmt::format("http://site.test/{}", url));
  CHECK_THAT(cluster.command(command).output,
             Catch::StartsWith(layout.links.empty() ? "purged on 1 of 1 nodes\n2 copies"
                                                    : "purged on 4 of 4 nodes\n6 copies"));
  CHECK(cluster.total("purges") - before == urls * cluster.status().size());
  CHECK(cluster.total("links_lost") == 0);
  CHECK(get(cluster.edge(), "/kept").was_hit());
}

TEST_CASE("with --require-all, purge fails unless every node has confirmed") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url());
  CHECK(cluster.command({"purge", "/x", "--require-all"}).status == 0);
  kill(static_cast<pid_t>(cluster.status("edge").pid), SIGKILL);
  REQUIRE(eventually([&] { return !cluster.status("edge").was_reached(); }));
  const Ran ran = cluster.command({"purge", "/x", "--require-all"});
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Contains("not reached: edge") && Contains("only 2 of 3 nodes confirmed"));
}

TEST_CASE(
    "a Lua eviction hears of a purged page on a quiet node, and the heuristic of that eviction's victims") {
  const Scratch scratch;
  const std::string eviction = scratch.write("last.lua", R"(local last
    return { name = 'last', on_store = function(_, page) last = page.key end,
      on_full = function(node) node:drop(last) end, on_evict = function(_, page) print('gone ' .. page.key) end })");
  const std::string heuristic = scratch.write("all.lua", R"(return { name = 'all',
    on_data = function(node, data) node:store(data) end, on_evict = function(_, page) print('evicted ' .. page.key) end })");
  Origin origin(response(kFresh, std::string(60'000, 'x')));
  Cluster cluster(origin.url(), {.links = "",
                                 .heuristic = heuristic,
                                 .edge_cache = "100KiB",
                                 .lone_arguments = {"--eviction", eviction}});
  for (const char* page : {"/a", "/b"}) get(cluster.edge(), page);
  REQUIRE_THAT(cluster.command({"purge", "/b"}).output, Contains("1 copy"));
  CHECK(says(cluster.process(), "gone site.test/b"));
  const std::string log = cluster.process().errors();
  for (const char* words : {"gone site.test/a", "gone site.test/b", "evicted site.test/a"}) {
    CAPTURE(words, log);
    CHECK((log.find(words) != std::string::npos && log.find(words) == log.rfind(words)));
  }
  CHECK_THAT(log, !Contains("evicted site.test/b"));
}
