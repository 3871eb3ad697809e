// Ordinary HTTP that has broken other caches, on one node and across a path.
#include <catch2/catch.hpp>

#include "tests/support/processes.hpp"

using namespace hc::test;

TEST_CASE("a body that is cut short never looks whole, and is not stored") {
  const Layout layout = either_layout();
  const std::string start = GENERATE(as<std::string>(), "Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n",
                                     "Content-Length: 9\r\n\r\nabc", "\r\nabc");
  const std::string version = GENERATE(
      filter([](std::string_view one) { return !speaks_http2 || one == "1.1"; }, values({"1.1", "1.0"})));
  std::atomic<bool> client_has_head = false;
  Origin origin([&](Peer& peer, Message&, int number) {
    if (number > 1) return void(peer.send(response(kFresh)));
    peer.send("HTTP/1.1 200 OK\r\n" + kFresh + start);
    eventually([&] { return client_has_head.load(); });
    start == "\r\nabc" ? peer.reset() : peer.end_output();
  });
  const Cluster cluster(origin.url(), layout);
  Client client(cluster.edge());
  client.send("GET /x HTTP/" + version + "\r\nHost: site.test\r\n\r\n");
  Message first = client.read_head();
  client_has_head = true;
  client.read_body(first);
  CHECK((first.status() == 200 && !first.whole));
  CHECK(get(cluster.edge(), "/x").body == "page");
}

TEST_CASE("a 304 with Content-Length: 0 keeps the stored body") {
  Origin origin([](Peer& peer, Message&, int number) {
    peer.send(number == 1 ? response("Cache-Control: max-age=0\r\nETag: \"1\"\r\n")
                          : response(kFresh, "", "304 Not Modified"));
  });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x");
  const Message renewed = get(cluster.edge(), "/x");
  CHECK((renewed.status() == 200 && renewed.body == "page"));
  const Message again = get(cluster.edge(), "/x");
  CHECK((again.was_hit() && again.body == "page"));
  CHECK(origin.requests() == 2);
}

TEST_CASE("Vary on two lines gives three variants") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(response(kFresh + "Vary: A\r\nVary: B\r\n", asked.field("A") + asked.field("B")));
  });
  const Cluster cluster(origin.url(), either_layout());
  for (const std::string values : {"11", "21", "12", "11", "21", "12"}) {
    CHECK(
        get(cluster.edge(), "/x", "A: " + values.substr(0, 1) + "\r\nB: " + values.substr(1) + "\r\n").body ==
        values);
  }
  CHECK(origin.requests() == 3);
}

TEST_CASE("the second client never gets the first one's cookie") {
  Origin origin(response(kFresh + "Set-Cookie: a=1\r\nSet-Cookie: b=2\r\n"));
  const Cluster cluster(origin.url(), either_layout());
  CHECK(get(cluster.edge(), "/x").field("Set-Cookie") == "a=1|b=2");
  const Message second = get(cluster.edge(), "/x");
  CHECK((second.was_hit() && second.fields("Set-Cookie").empty()));
}

TEST_CASE("ten who wait for a private answer each get their own, all in the second round") {
  std::atomic<bool> all_wait = false;
  std::atomic<int> at_origin = 0;
  Origin origin([&](Peer& peer, Message& asked, int number) {
    ++at_origin;
    // The other nine are answered only once they are all here, so they cannot have been sent in turn.
    if (!eventually([&] { return number == 1 ? all_wait.load() : at_origin == 10; }))
      return peer.end_output();
    peer.send(response("Cache-Control: private\r\n", asked.field("User")));
  });
  const Cluster cluster(origin.url(), either_layout());
  std::list<Client> clients;
  for (int i = 0; i < 10; ++i)
    clients.emplace_back(cluster.edge()).send(request("/x", "User: " + std::to_string(i) + "\r\n"));
  REQUIRE(eventually([&] { return cluster.total("collapsed") == 9; }));
  all_wait = true;
  for (int user = 0; Client & client : clients) CHECK(client.read().body == std::to_string(user++));
}

TEST_CASE("interim responses are passed on and not stored") {
  const std::string hint = "HTTP/1.1 103 Early Hints\r\nLink: </s.css>\r\n\r\n";
  Origin origin(hint + hint + response(kFresh));
  const Cluster cluster(origin.url(), either_layout());
  Client client(cluster.edge());
  client.send(request("/x") + request("/x"));
  for (int i = 0; i < 2; ++i)
    CHECK(client.read().head == (speaks_http2 ? "HTTP/2.0 103\r\nlink: </s.css>\r\n\r\n" : hint));
  CHECK(client.read().body == "page");
  const Message second = client.read();
  CHECK((second.was_hit() && second.body == "page" && second.fields("Link").empty()));
}

TEST_CASE("a field of 16,000 bytes comes through whole, both ways") {
  const std::string value(16'000, 'v');
  Origin origin(response(kFresh + "Long: " + value + "\r\n"));
  const Cluster cluster(origin.url(), either_layout());
  for (int i = 0; i < 2; ++i)
    CHECK((get(cluster.edge(), "/x", "Long: " + value + "\r\n").field("Long") == value));
  CHECK((origin.requests() == 1 && origin.seen(1).field("Long") == value));
}

TEST_CASE("the age that a page comes with counts against its lifetime") {
  Origin origin(response(kFresh + "Age: 599\r\n"));
  const Cluster cluster(origin.url(), either_layout());
  CHECK(std::stoi(get(cluster.edge(), "/x").field("Age")) >= 599);
  std::this_thread::sleep_for(1s);  // it is the passing of time that is tested, and more does no harm
  CHECK(get(cluster.edge(), "/x").fields("Age").size() == 1);
  CHECK(origin.requests() == 2);
}

TEST_CASE("a body that trickles for longer than every time-out still completes") {
  Origin origin([](Peer& peer, Message&, int) {
    peer.send("HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n");
    for (int i = 0; i < 100; ++i) {
      std::this_thread::sleep_for(50ms);
      peer.send("x");
    }
  });
  Layout layout = either_layout();
  layout.limits = {{"server_timeout", "2s"},
                   {"idle_timeout", "2s"},
                   {"header_timeout", "2s"},
                   {"collapse_timeout", "10ms"},
                   {"connect_timeout", "900ms"}};
  const Cluster cluster(origin.url(), layout);
  CHECK(get(cluster.edge(), "/x").body == std::string(100, 'x'));
}

TEST_CASE("Expect: 100-continue is answered before the body is sent") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.read_body(asked);
    peer.send(response("", asked.body));
  });
  const Cluster cluster(origin.url(), either_layout());
  Client client(cluster.edge());
  client.send(request("/x", "Expect: 100-continue\r\nContent-Length: 4\r\n", "POST"));
  CHECK(client.read().status() == 100);
  client.send("data");
  CHECK(client.read().body == "data");
  CHECK(get(cluster.edge(), "/x", "Expect: miracles\r\n").status() == 417);
}

TEST_CASE("a thousand requests for a cold page, over eight edges, reach the origin once") {
  std::atomic<bool> all_have_arrived = false;
  Origin origin([&](Peer& peer, Message&, int) {
    eventually([&] { return all_have_arrived.load(); });
    peer.send(response(kFresh));
  });
  const Cluster cluster(origin.url(), {.links = "origin-a origin-b a-a1 a-a2 b-b1 b-b2 a1-edge0 a1-edge1 "
                                                "a2-edge2 a2-edge3 b1-edge4 b1-edge5 b2-edge6 b2-edge7",
                                       .heuristic = "threshold-push",
                                       .edge_cache = "0",
                                       .limits = {{"collapse_timeout", "2min"}}});
  std::list<Client> clients;
  for (int i = 0; i < 1000; ++i)
    clients.emplace_back(cluster.edge("edge" + std::to_string(i % 8))).send(request("/x"));
  REQUIRE(eventually([&] { return cluster.total("collapsed") == 999; }));
  all_have_arrived = true;
  CHECK(std::ranges::all_of(clients, [](Client& client) { return client.read().body == "page"; }));
  CHECK(origin.requests() == 1);
}
