// What a platform does to replicas' names, addresses and files.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "tests/support/replicas.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("a replica comes back at a new address before the others have missed it at the old one") {
  const Origin server(response(kFresh));
  Replicas replicas(server.url(), {"--limit", "link_timeout=1s"});
  replicas.form(3);
  replicas[2].process->child().signal(SIGSTOP);
  const auto& moved = replicas.start(3, {"--name", "r2"});
  REQUIRE(replicas.become(3, 3));
  CHECK(replicas.status().at(2).pid == moved.process->child().pid());
  replicas.stop(2, SIGKILL);
}

TEST_CASE("two replicas come back at each other's addresses") {
  Replicas replicas("http://127.0.0.1:1");
  replicas.form(3);
  for (const std::size_t number : {1, 2}) replicas.stop(number, SIGKILL);
  replicas.start(1, {"--name", "r2"});
  replicas.start(2, {"--name", "r1"});
  REQUIRE(replicas.become(3));
  CHECK(replicas.status().at(1).pid == replicas[2].process->child().pid());
}

TEST_CASE("another cluster gets a lost replica's address, and the two stay apart") {
  Replicas replicas("http://127.0.0.1:1");
  replicas.form(3);
  replicas.stop(2, SIGKILL);
  const std::string other = replicas.scratch.write("other", std::string(32, 'x'));
  const auto& stranger = replicas.start(2, {"--cluster-secret", other, "--peers", replicas[2].link.text()});
  REQUIRE(says(*stranger.process, "another cluster secret"));
  CHECK(replicas.become(2));
}

TEST_CASE("PURGE at one replica reaches all, while another is killed again and again") {
  std::atomic<int> version = 0;
  const Origin server(
      [&](Peer& peer, Message&, int) { peer.send(response(kFresh, std::to_string(version))); });
  Replicas replicas(server.url(), {"--purge-from", "127.0.0.0/8"});
  replicas.form(4);
  for (int round = 0; round < 30; ++round) {
    if (round % 10 == 3) replicas.stop(3, SIGKILL);
    if (round % 10 == 6) replicas.start(3);
    version = round;
    Peer purger(replicas[round % 3].http);
    purger.send(request("/page", "", "PURGE"));
    CHECK(purger.read().status() == 200);
    for (std::size_t number = 0; number < 18; ++number)
      CHECK(get(replicas[number % 3].http, "/page").body == std::to_string(round));
  }
}

TEST_CASE("a mounted file changes by a link above it, and a broken version does not end the watch") {
  const Origin server(response(kFresh));
  Replicas replicas(server.url());
  const std::filesystem::path mount = replicas.scratch.path();
  const auto publish = [&](const std::string& version, const std::string& body) {
    std::filesystem::create_directory(mount / version);
    replicas.scratch.write(version + "/rules.lua",
                           "return { name = 'mine', on_client_request = function(r) " + body + " end }");
    std::filesystem::create_directory_symlink(version, mount / "next");
    std::filesystem::rename(mount / "next", mount / "..data");
  };
  publish("1", "r:redirect('/', 301)");
  std::filesystem::create_symlink("..data/rules.lua", mount / "rules.lua");
  const auto& replica = replicas.start(0, {"--rules", mount / "rules.lua"});
  publish("2", "r:redirect(");
  REQUIRE(says(*replica.process, "rules.lua:1"));
  CHECK(get(replica.http, "/old").status() == 301);
  publish("3", "r:redirect('/', 302)");
  CHECK(eventually([&] { return get(replica.http, "/old").status() == 302; }));
}
