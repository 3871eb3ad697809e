// Clients that leave, or are slow.
#include <catch2/catch.hpp>
#include <csignal>
#include <future>

#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// Reads the start of a body at 160 kB/s, for longer than the time-outs of these tests, and then the rest.
std::size_t read_slowly(auto& peer, std::size_t size) {
  std::size_t taken = 0;
  for (int step = 0; step < 45; ++step) {
    taken += peer.read_bytes(16'000).size();
    std::this_thread::sleep_for(100ms);
  }
  return taken + peer.read_bytes(size - taken).size();
}

}  // namespace

TEST_CASE("a client that closes during a long poll frees the server's connection") {
  const auto [has_begun, resets] =
      GENERATE(table<bool, bool>({{false, false}, {true, false}, {false, true}}));
  std::atomic<bool> is_freed = false;
  Origin origin([&](Peer& peer, Message&, int) {
    if (has_begun) peer.send("HTTP/1.1 200 OK\r\nCache-Control: no-store\r\n\r\n");
    is_freed = peer.has_closed();
  });
  const Cluster cluster(origin.url(), either_layout({{"server_timeout", "1h"}}));
  std::optional<Client> client(cluster.edge());
  client->send(request("/events"));
  REQUIRE(eventually([&] { return origin.requests() == 1; }));
  if (has_begun) client->read_head();
  if (resets) client->reset();
  client.reset();
  CHECK(eventually([&] { return is_freed.load(); }));
  CHECK(cluster.total("clients_gone") == 1);
}

TEST_CASE("a half-closed client that has been sent something may wait as long as any other", "[http1]") {
  Gate gate;
  Origin origin([&](Peer& peer, Message&, int) {
    const std::string whole = response(kFresh);
    gate.wait();
    peer.send(whole.substr(0, whole.size() - 1));
    std::this_thread::sleep_for(2500ms);
    peer.send(whole.substr(whole.size() - 1));
  });
  const Cluster cluster(origin.url(), {.links = ""});
  Peer client(cluster.edge());
  client.send(request("/x"));
  client.end_output();
  gate.open();
  CHECK(client.read().body == "page");
}

TEST_CASE("a slow download and a slow upload go on while bytes move") {
  const std::string large = pattern(12 * kMiB);
  // The system takes all of this one at once, so the edge has nothing left to write.
  const std::string small = pattern(kMiB);
  Origin origin([&](Peer& peer, Message& asked, int) {
    if (asked.head.starts_with("POST"))
      return void(peer.send(response("", std::to_string(read_slowly(peer, large.size())))));
    peer.send(response(kFresh, asked.head.starts_with("GET /small") ? small : large));
  });
  const Cluster cluster(origin.url(), either_layout({{"idle_timeout", "3s"}, {"server_timeout", "3s"}}));
  for (const char* page : {"/hit", "/small"}) get(cluster.edge(), page);
  const auto download = [&](const char* page, std::uint32_t window, std::size_t size) {
    return std::async(std::launch::async, [=, &cluster] {
      Client client(cluster.edge(), window);
      client.send(request(page));
      client.read_head();
      const bool is_whole = read_slowly(client, size) == size;
      client.send(request("/small", "", "HEAD"));
      return is_whole && (!speaks_http2 || client.read_head().status() == 200);
    });
  };
  // In HTTP/2 the first has its window opened often, and the second not before the time-out.
  std::array downloads{download("/hit", 64 * kKiB, large.size()), download("/hit", 2 * kMiB, large.size()),
                       download("/hit", 32 * kMiB, large.size()), download("/miss", 2 * kMiB, large.size()),
                       download("/small", 2 * kMiB, small.size())};
  Client client(cluster.edge());
  client.send(request("/upload", "Content-Length: " + std::to_string(large.size()) + "\r\n", "POST") + large);
  CHECK(client.read().body == std::to_string(large.size()));
  for (auto& one : downloads) {
    CAPTURE(&one - downloads.data());
    CHECK(one.get());
  }
}

TEST_CASE("a node that drains lets a slow client have the end of its page") {
  const std::string body = pattern(kMiB);
  Origin origin(response(kFresh, body));
  Cluster cluster(origin.url(), {.links = "", .limits = {{"drain_timeout", "1h"}}});
  get(cluster.edge(), "/x");
  {
    Client client(cluster.edge(), 1100 * kKiB);
    client.send(request("/x"));
    client.read_head();
    cluster.process().child().signal(SIGTERM);
    CHECK(read_slowly(client, body.size()) == body.size());
  }
  CHECK(cluster.process().finish().status == 0);
}
