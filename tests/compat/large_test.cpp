// Large files, between nodes of the release and of this build.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/compat/release.hpp"
#include "tests/support/films.hpp"

using namespace hc;
using namespace hc::test;

namespace {

bool receives(const Cluster& cluster, const std::string& film, ByteCount first, ByteCount end) {
  const Message answer = get(cluster.edge(), film, fmt::format("Range: bytes={}-{}\r\n", first, end - 1));
  return answer.status() == 206 && answer.whole &&
         answer.body == FilmServers::bytes_of(film, first, end - first);
}

}  // namespace

TEST_CASE("films cross long links between old and new nodes, in every mixture") {
  const unsigned old_ones = GENERATE(range(1U, 7U));
  CAPTURE(old_ones);
  const FilmServers servers;
  const Cluster cluster(
      servers.url(),
      {.cache = "64MiB", .edge_cache = "8MiB", .link_lines = "delay = '60ms'", .by_hand = true});
  std::vector<std::unique_ptr<Process>> nodes;
  for (const char* name : {"origin", "core", "edge"})
    nodes.push_back(
        cluster.start(name, (old_ones >> nodes.size() & 1U) != 0 ? released_program() : kHopcache));
  REQUIRE(eventually([&] { return cluster.is_ready(); }));

  const std::string film = "/24000000";
  CHECK(receives(cluster, film, 5'000'000, 7'500'000));
  CHECK((get(cluster.edge(), film).body == FilmServers::bytes_of(film, 0, 24'000'000)));
  CHECK(receives(cluster, film, 22'000'000, 24'000'000));
  for (const char* counter : {"frames_malformed", "frames_unknown", "capsules_refused", "links_lost"})
    CHECK(cluster.total(counter) == 0);
}

TEST_CASE("the slices on one build's disk are hits for the other", "[since-fe31408]") {
  const bool is_upgrade = GENERATE(true, false);
  const FilmServers servers;
  const Scratch disk;
  const Cluster cluster(servers.url(), {.links = "origin-edge",
                                        .edge_cache = "0",
                                        .by_hand = true,
                                        .edge_lines = fmt::format("disk = '128MiB'\ndisk_path = '{}'\n",
                                                                  disk.path().string())});
  const auto origin = cluster.start("origin");
  auto edge = cluster.start("edge", is_upgrade ? released_program() : kHopcache);
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  const std::string film = "/12000000";
  CHECK(receives(cluster, film, 0, 12'000'000));
  CHECK(edge->child().stop() == 0);

  const int requests = servers.requests();
  edge = cluster.start("edge", is_upgrade ? kHopcache : released_program());
  REQUIRE(eventually([&] { return cluster.is_ready() && cluster.status("edge").objects == 12; }));
  for (int time = 0; time < 2; ++time) CHECK(receives(cluster, film, 1000, 12'000'000));
  CHECK(servers.requests() == requests);
}
