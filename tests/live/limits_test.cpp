// The bounds of docs/limits.md on HTTP, from below and above. A time-out is seen to fire when it is short,
// however long that takes, and not to fire on the same pause when it is long.
#include <arpa/inet.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include <catch2/catch.hpp>
#include <latch>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr auto kPause = 300ms;

Layout alone(const std::string& limit, const std::string& value) {
  return {.links = "", .limits = {{limit, value}}};
}
Layout with_time_out(const std::string& limit, bool is_short) {
  return alone(limit, is_short ? "100ms" : "1h");
}

/// Makes a message's head this long, with a field.
std::string padded(std::string message, std::size_t size) {
  const auto end = message.find("\r\n\r\n") + 2;
  return message.insert(end, "A: " + std::string(size - end - 7, 'a') + "\r\n");
}

Message answer_to(const Address& at, const std::string& bytes) {
  Peer client(at);
  client.send(bytes);
  return client.read();
}

}  // namespace

TEST_CASE("limit: header_size, target_size, and a host's length") {
  Origin origin([](Peer& peer, Message& asked, int) {
    const bool is_past = asked.first_line().find("/past") != std::string::npos;
    peer.send(padded(response(""), is_past ? 2049 : 2048));
  });
  const Cluster cluster(origin.url(),
                        {.links = "", .limits = {{"header_size", "2KiB"}, {"target_size", "300"}}});
  CHECK(answer_to(cluster.edge(), padded(request("/"), 2048)).status() == 200);
  CHECK(answer_to(cluster.edge(), padded(request("/"), 2049)).status() == 431);
  CHECK(get(cluster.edge(), "/past").status() == 502);
  CHECK(get(cluster.edge(), "/" + std::string(299, 'a')).status() == 200);
  CHECK(get(cluster.edge(), "/" + std::string(300, 'a')).status() == 414);
  CHECK(answer_to(cluster.edge(), "GET / HTTP/1.1\r\nHost: " + std::string(261, 'a') + "\r\n\r\n").status() ==
        200);
  CHECK(answer_to(cluster.edge(), "GET / HTTP/1.1\r\nHost: " + std::string(262, 'a') + "\r\n\r\n").status() ==
        400);
}

TEST_CASE("limit: connections") {
  Origin origin(response(""));
  const Cluster cluster(origin.url(), alone("connections", "3"));
  std::list<Peer> clients;
  for (int i = 0; i < 3; ++i) {
    clients.emplace_back(cluster.edge()).send(request("/x"));
    REQUIRE(clients.back().read().status() == 200);
  }
  Peer fourth(cluster.edge());
  fourth.send(request("/x"));
  pollfd answer{fourth.descriptor(), POLLIN, 0};
  CHECK(poll(&answer, 1, kPause.count()) == 0);
  clients.pop_front();
  CHECK(fourth.read().status() == 200);
}

TEST_CASE("limit: 1024 connections to an admin address, and 4096 to an overlay address") {
  const bool is_admin = GENERATE(true, false);
  rlimit descriptors{};
  getrlimit(RLIMIT_NOFILE, &descriptors);
  descriptors.rlim_cur = descriptors.rlim_max;
  setrlimit(RLIMIT_NOFILE, &descriptors);
  Origin origin(response(""));
  const Cluster cluster(origin.url(), {.links = "origin-edge", .limits = {{"link_timeout", "1h"}}});
  const Address& address = is_admin ? cluster.admin("edge") : cluster.overlay("edge");
  const std::string nonsense = "nonsense, for either\r\n\r\n";
  std::list<Peer> idle;
  while (idle.size() < (is_admin ? 1024 : 4096 - 1)) idle.emplace_back(address);  // the link takes one
  Peer late(address);
  late.send(nonsense);
  pollfd answer{late.descriptor(), POLLIN, 0};
  CHECK(poll(&answer, 1, kPause.count()) == 0);
  idle.pop_front();
  CHECK(late.has_closed() != is_admin);
}

TEST_CASE("limit: header_timeout") {
  const bool is_short = GENERATE(false, true);
  Origin origin(response(""));
  const Cluster cluster(origin.url(), with_time_out("header_timeout", is_short));
  Peer client(cluster.edge());
  client.send("GET / HTTP/1.1\r\n");
  if (!is_short) {
    std::this_thread::sleep_for(kPause);
    client.send("Host: a\r\n\r\n");
  }
  CHECK(client.read().status() == (is_short ? 408 : 200));
}

TEST_CASE("limit: idle_timeout") {
  Origin origin(response(""));
  const Cluster patient(origin.url(), with_time_out("idle_timeout", false));
  Peer client(patient.edge());
  std::this_thread::sleep_for(kPause);
  client.send(request("/"));
  CHECK(client.read().status() == 200);
  const Cluster hasty(origin.url(), with_time_out("idle_timeout", true));
  CHECK(Peer(hasty.edge()).has_closed());
}

TEST_CASE("limit: server_timeout") {
  const bool is_short = GENERATE(false, true);
  Origin origin([&](Peer& peer, Message&, int) {
    std::this_thread::sleep_for(kPause);
    if (!is_short) peer.send(response(""));
  });
  const Cluster cluster(origin.url(), with_time_out("server_timeout", is_short));
  CHECK(get(cluster.edge(), "/").status() == (is_short ? 504 : 200));
}

TEST_CASE("limit: connect_timeout") {
  const bool is_short = GENERATE(false, true);
  // A listener whose queue is full leaves callers unanswered.
  const Address address = free_address();
  const io::Descriptor listener(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const sockaddr_in place{AF_INET, htons(address.port), {inet_addr(address.host.c_str())}, {}};
  REQUIRE(bind(listener.get(), reinterpret_cast<const sockaddr*>(&place), sizeof place) == 0);
  REQUIRE(listen(listener.get(), 0) == 0);
  const Peer filler(address);

  const Cluster cluster("http://" + address.text(), with_time_out("connect_timeout", is_short));
  Peer client(cluster.edge());
  client.send(request("/"));
  if (is_short) {
    CHECK(client.read().status() == 504);
    return;
  }
  std::this_thread::sleep_for(kPause);
  const io::Descriptor first(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
  Peer server{io::Descriptor(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC))};
  server.read_head();
  server.send(response(""));
  CHECK(client.read().status() == 200);
}

TEST_CASE("limit: 31 interim responses") {
  Origin origin([](Peer& peer, Message&, int number) {
    for (int i = 0; i < 30 + number; ++i) peer.send("HTTP/1.1 103 Early Hints\r\n\r\n");
    peer.send(response(""));
  });
  const Cluster cluster(origin.url(), {.links = ""});
  for (const unsigned expected : {200, 502}) {
    Peer client(cluster.edge());
    client.send(request("/"));
    unsigned status = 103;
    while (status == 103) status = client.read_head().status();
    CHECK(status == expected);
  }
}

TEST_CASE("limit: a body of 128 KiB is sent again") {
  const std::size_t past = GENERATE(0, 1);
  Origin origin([](Peer& peer, Message& asked, int number) {
    peer.read_body(asked);
    number == 2 ? peer.end_output() : void(peer.send(response("")));
  });
  const Cluster cluster(origin.url(), {.links = ""});
  get(cluster.edge(), "/");
  const std::string body(128 * kKiB + past, 'a');
  const std::string head = request("/", "Content-Length: " + std::to_string(body.size()) + "\r\n", "PUT");
  CHECK(answer_to(cluster.edge(), head + body).status() == (past == 0 ? 200 : 502));
}

TEST_CASE("limit: 256 idle connections to a server") {
  constexpr int kAtOnce = 257;
  std::latch first_round(kAtOnce);
  std::latch second_round(kAtOnce);
  Origin origin([&](Peer& peer, Message&, int number) {
    (number <= kAtOnce ? first_round : second_round).arrive_and_wait();
    peer.send(response(""));
  });
  const Cluster cluster(origin.url(), {.links = "", .limits = {{"connect_timeout", "1min"}}});
  for (int round = 0; round < 2; ++round) {
    std::list<Peer> clients;
    for (int i = 0; i < kAtOnce; ++i)
      clients.emplace_back(cluster.edge()).send(request("/" + std::to_string(i)));
    CHECK(std::ranges::all_of(clients, [](Peer& client) { return client.read().status() == 200; }));
  }
  CHECK(origin.connections() == kAtOnce + 1);
}

TEST_CASE("limit: an idle connection to a server is kept for 30 s", "[.long]") {
  std::atomic<int> seconds = 0;
  Origin origin([&](Peer& peer, Message&, int) {
    const auto start = std::chrono::steady_clock::now();
    peer.send(response(""));
    if (peer.has_closed())
      seconds = static_cast<int>((std::chrono::steady_clock::now() - start + 500ms) / 1s);
  });
  const Cluster cluster(origin.url(), {.links = ""});
  get(cluster.edge(), "/");
  REQUIRE(eventually([&] { return seconds != 0; }));
  CHECK(seconds >= 30);
}

TEST_CASE("an empty line after a request does not start the header_timeout of another") {
  const Origin origin(response(kFresh));
  const Cluster cluster(origin.url(),
                        {.links = "", .limits = {{"header_timeout", "100ms"}, {"idle_timeout", "2s"}}});
  Peer client(cluster.edge());
  client.send(request("/x") + "\r\n");
  CHECK(client.read().status() == 200);
  CHECK(client.has_closed());
}
