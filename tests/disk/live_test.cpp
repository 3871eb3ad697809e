// Real nodes with real folders.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "tests/support/processes.hpp"

using namespace hopcache;
using namespace hopcache::test;
using Catch::Contains;

namespace {

Origin::Script echo_target() {
  return [](Peer& peer, Message& asked, int /*number*/) {
    peer.send(response(kFresh, asked.first_line() + std::string(5000, 'x')));
  };
}

int hits_among(const Address& edge, int count) {
  int hits = 0;
  Peer client(edge);
  for (int page = 0; page < count; ++page) {
    client.send(request("/" + std::to_string(page)));
    const Message answer = client.read();
    REQUIRE(answer.body == fmt::format("GET /{} HTTP/1.1{}", page, std::string(5000, 'x')));
    hits += answer.was_hit() ? 1 : 0;
  }
  return hits;
}

}  // namespace

TEST_CASE("after kill -9 the pages are hits, but for those that were purged") {
  Origin origin(echo_target());
  const Cluster cluster(origin.url(), {.links = "origin-edge",
                                       .edge_cache = "0",
                                       .threads = GENERATE(1U, 2U),
                                       .by_hand = true,
                                       .edge_lines = "disk = '32MiB'\ndisk_path = 'pages'\n"});
  auto at_origin = cluster.start("origin");
  auto edge = cluster.start("edge");
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  CHECK(hits_among(cluster.edge(), 300) == 0);
  REQUIRE(eventually([&] { return cluster.status("edge").disk->memory_used == 0; }));
  CHECK(hits_among(cluster.edge(), 300) == 300);
  CHECK(cluster.status("edge").counters.at("disk_hits") == 300);
  CHECK_THAT(cluster.command({"status"}).output, Contains("0 hits from memory, 300 from disk"));

  CHECK_THAT(cluster.command({"purge", "/29", "--prefix"}).output, Contains("11 copies"));
  edge->child().signal(SIGKILL);
  edge->finish();
  CHECK(cluster.command({"purge", "http://site.test/7"}).errors.find("edge") != std::string::npos);
  at_origin->child().signal(SIGKILL);
  at_origin->finish();
  edge = cluster.start("edge");
  at_origin = cluster.start("origin");
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  CHECK(hits_among(cluster.edge(), 300) == 288);
}

TEST_CASE("a folder that is in use, a stranger's, or of a later format is refused and left untouched") {
  Origin origin(echo_target());
  const Scratch scratch;
  const auto start_on = [&](const std::string& folder) {
    return run_hopcache({"node", "--listen", free_address().text(), "--origin", origin.url(), "--disk",
                         "8MiB", "--disk-path", folder});
  };
  const Cluster cluster(
      origin.url(),
      {.links = "", .lone_arguments = {"--disk", "8MiB", "--disk-path", scratch.path() / "used"}});
  CHECK_THAT(start_on(scratch.path() / "used").errors, Contains("in use by another node"));

  const auto [file, content, words] = GENERATE(table<std::string, std::string, std::string>(
      {{"format", "hopcache-disk 2\n", "has the disk format 2"}, {"regions", "Wales", "not hopcache's"}}));
  const Scratch other;
  const std::string path = other.write(file, content);
  const Ran refused = start_on(other.path());
  CHECK(refused.status == 1);
  CHECK_THAT(refused.errors, Contains(words));
  CHECK(read_file(path, kKiB) == content);
  CHECK(std::distance(std::filesystem::directory_iterator(other.path()), {}) == 1);
  CHECK_THAT(start_on(path).errors, Contains(path));
}

TEST_CASE("a newcomer's mistakes with a disk are named") {
  const Arguments node{"node", "--listen", free_address().text(), "--origin", "http://127.0.0.1:1"};
  const auto errors_with = [&](const Arguments& more) {
    Arguments all = node;
    all.insert(all.end(), more.begin(), more.end());
    return run_hopcache(all).errors;
  };
  CHECK_THAT(errors_with({"--disk", "1GiB"}), Contains("needs both --disk SIZE and --disk-path DIR"));
  CHECK_THAT(errors_with({"--disk", "10", "--disk-path", "x"}),
             Contains("--disk: a disk of 10 B is too small"));
  const Cluster twice("http://127.0.0.1:1", {.links = "origin-edge origin-edge2",
                                             .by_hand = true,
                                             .edge_lines = "disk = '1GiB'\ndisk_path = 'x'\n"});
  CHECK_THAT(twice.command({"check"}).errors, Contains("that folder is already in use at"));
}

TEST_CASE("a body that is damaged under a running node is a miss") {
  Origin origin(echo_target());
  const Scratch scratch;
  const Cluster cluster(
      origin.url(),
      {.links = "", .edge_cache = "0", .lone_arguments = {"--disk", "32MiB", "--disk-path", scratch.path()}});
  hits_among(cluster.edge(), 5);
  REQUIRE(eventually([&] { return cluster.status("edge").disk->memory_used == 0; }));
  std::filesystem::resize_file(scratch.path() / "0000000001.bodies", 22'000);
  CHECK(hits_among(cluster.edge(), 5) == 4);
  CHECK(cluster.total("bodies_unreadable") == 1);
}

// The bytes were written by the first release that has a disk.
TEST_CASE("format 1 opens") {
  Origin origin(response("", "not from the disk"));
  const Scratch scratch;
  std::filesystem::copy(SOURCE_DIR "/tests/disk/format-1", scratch.path());
  const Cluster cluster(origin.url(),
                        {.links = "", .lone_arguments = {"--disk", "8MiB", "--disk-path", scratch.path()}});
  CHECK(get(cluster.edge(), "/kept", "Cache-Control: max-stale\r\n").body == "/kept");
  CHECK(get(cluster.edge(), "/purged", "Cache-Control: max-stale\r\n").body == "not from the disk");
}
