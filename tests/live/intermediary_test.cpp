// RFC 9110 and RFC 9112 for a proxy, on one node and across a path.
#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using Catch::Matches;

namespace {

void echo(Peer& peer, Message& asked, int /*number*/) {
  peer.read_body(asked);
  peer.send(response("", asked.body + asked.trailers));
}

}  // namespace

TEST_CASE("fields that end with a connection go no further, and Via and X-Forwarded-For grow") {
  const std::string in_either =
      "TE: trailers\r\nProxy-Authorization: x\r\nProxy-Authenticate: x\r\nX-Kept: \xe9\r\nVia: 1.0 far\r\n";
  // These make a request of HTTP/2 malformed.
  const std::string hop =
      "Connection: X-Hop\r\nX-Hop: 1\r\nKeep-Alive: timeout=5\r\nProxy-Connection: x\r\nUpgrade: h2c\r\n";
  Origin origin(response(kFresh + hop + in_either));
  const Cluster cluster(origin.url(), either_layout());
  const Message miss = get(cluster.edge(), "/caf\xc3\xa9?a=%zz|",
                           (speaks_http2 ? "" : hop) + in_either + "X-Forwarded-For: 192.0.2.1\r\n");
  const Message hit = get(cluster.edge(), "/caf\xc3\xa9?a=%zz|");
  for (const Message& message : {origin.seen(1), miss, hit}) {
    for (const char* name : {"Connection", "X-Hop", "Keep-Alive", "Proxy-Connection", "TE", "Upgrade",
                             "Proxy-Authorization", "Proxy-Authenticate"}) {
      CHECK(message.fields(name).empty());
    }
    CHECK(message.field("X-Kept") == "\xe9");
    const std::string received_in = speaks_http2 && message.head.starts_with("GET") ? R"(2\.0)" : R"(1\.1)";
    CHECK_THAT(message.field("Via"), Matches(R"(1\.0 far(, |\|))" + received_in + " (edge|hopcache).*"));
  }
  CHECK(origin.seen(1).first_line() == "GET /caf\xc3\xa9?a=%zz| HTTP/1.1");
  CHECK(origin.seen(1).field("Host") == "site.test");
  CHECK(origin.seen(1).field("X-Forwarded-For") == "192.0.2.1, 127.0.0.1");
  CHECK_THAT(miss.field("Cache-Status"), Matches("(origin|hopcache); fwd=miss"));
  CHECK_THAT(hit.field("Cache-Status"), Matches(R"((edge|hopcache); hit; ttl=\d+)"));
  CHECK((miss.fields("Date").size() == 1 && hit.fields("Age").size() == 1));
}

TEST_CASE("a proxy that is its own server stops the loop") {
  const std::string address = free_address().text();
  Process node({kHopcache, "node", "--listen", address, "--origin", "http://" + address});
  REQUIRE(eventually([&] { return node.errors().find("serving") != std::string::npos; }));
  CHECK(get(parse_address(address), "/x").status() == 508);
}

TEST_CASE("chunks and trailers pass both ways, and a stored copy has a length") {
  Origin origin([](Peer& peer, Message& asked, int number) {
    if (asked.head.starts_with("POST")) return echo(peer, asked, number);
    peer.send("HTTP/1.1 200 OK\r\n" + kFresh +
              "Transfer-Encoding: chunked\r\n\r\n2\r\npa\r\n2\r\nge\r\n0\r\nSum: 1\r\nSet-Cookie: a\r\n\r\n");
  });
  const Cluster cluster(origin.url(), either_layout());
  const std::string sum = speaks_http2 ? "sum" : "Sum";
  const Message first = get(cluster.edge(), "/x");
  CHECK((first.whole && first.body == "page" && first.trailers == sum + ": 1\r\n"));
  const Message second = get(cluster.edge(), "/x");
  CHECK((second.field("Content-Length") == "4" && second.fields("Sum").empty()));

  Client client(cluster.edge());
  client.send(request("/y", "Transfer-Encoding: chunked\r\n", "POST") + "3\r\nabc\r\n0\r\nSum: 2\r\n\r\n");
  CHECK(client.read().body == "abc" + sum + ": 2\r\n");
}

TEST_CASE("HTTP/1.0 clients, and servers that end a body by closing, are served") {
  const std::string body = pattern(300'000);
  Origin origin([&](Peer& peer, Message&, int) {
    peer.send("HTTP/1.1 103 Hints\r\n\r\nHTTP/1.0 200 OK\r\n" + kFresh + "\r\n" + body);
    peer.end_output();
  });
  const Cluster cluster(origin.url(), either_layout());
  Peer old(cluster.edge());
  old.send("GET /x HTTP/1.0\r\n\r\n");
  old.end_output();
  const Message first = old.read();
  CHECK((first.whole && first.body == body && first.fields("Transfer-Encoding").empty()));

  Peer kept(cluster.edge());
  kept.send("GET /x HTTP/1.0\r\nConnection: keep-alive\r\n\r\nGET /x HTTP/1.0\r\n\r\n");
  CHECK(kept.read().field("Connection") == "keep-alive");
  CHECK((kept.read().body == body));
  CHECK(kept.has_closed());
  CHECK(origin.requests() == 1);

  Client client(cluster.edge());
  client.send(request("/y"));
  CHECK(client.read().status() == 103);
  const Message unframed = client.read();
  CHECK((unframed.whole && unframed.body == body));
}

TEST_CASE("pipelined requests are answered in order, over one pooled connection to the server") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.read_body(asked);
    const std::string whole = response(kFresh, asked.first_line());
    peer.send(asked.head.starts_with("HEAD") ? whole.substr(0, whole.find("\r\n\r\n") + 4) : whole);
  });
  const Cluster cluster(origin.url(), either_layout());
  Client client(cluster.edge());
  std::string requests = request("/a") + request("/b", "", "HEAD") +
                         request("/c", "Content-Length: 2\r\n", "PUT") + "ok" + request("/a", "", "HEAD");
  for (int i = 0; i < 500; ++i) requests += request("/a");
  client.send(requests + request("/d", "Connection: close\r\n"));
  CHECK(client.read().body == "GET /a HTTP/1.1");
  CHECK(client.read_head().field("Content-Length") == "16");
  CHECK(client.read().body == "PUT /c HTTP/1.1");
  CHECK(client.read_head().field("Content-Length") == "15");
  for (int i = 0; i < 500; ++i) REQUIRE(client.read().body == "GET /a HTTP/1.1");
  CHECK(client.read().body == "GET /d HTTP/1.1");
  CHECK(client.has_closed());
  CHECK((origin.requests() == 4 && origin.connections() == 1));
}

TEST_CASE("a large upload arrives whole") {
  Origin origin(echo);
  const Cluster cluster(origin.url(), either_layout());
  const std::string body = pattern(20 * kMiB);
  Client client(cluster.edge());
  client.send(GENERATE(true, false) ? request("/x", "Content-Length: 20971520\r\n", "POST") + body
                                    : request("/x", "Transfer-Encoding: chunked\r\n", "POST") +
                                          "1400000\r\n" + body + "\r\n0\r\n\r\n");
  CHECK((client.read().body == body));
}

TEST_CASE("a server's early answer to an upload reaches the client, and the rest is not taken for a request",
          "[http1]") {
  Origin origin(
      [](Peer& peer, Message&, int) { peer.send(response("", "too large", "413 Content Too Large")); });
  const Cluster cluster(origin.url(), either_layout());
  Peer client(cluster.edge());
  client.send(request("/x", "Content-Length: 1000\r\n", "POST"));
  CHECK(client.read().status() == 413);
  client.send(request("/smuggled"));
  CHECK(client.has_closed());
  CHECK(origin.requests() == 1);
}

TEST_CASE("a WebSocket is tunnelled both ways until it is closed", "[http1]") {
  Origin origin([](Peer& peer, Message& asked, int) {
    if (asked.field("Upgrade") != "websocket" || asked.field("Connection") != "Upgrade")
      return peer.end_output();
    peer.send("HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\nhello");
    for (std::string block; !(block = peer.read_bytes(50'000)).empty();) peer.send(block);
    peer.send("bye");
    peer.end_output();
  });
  const Cluster cluster(origin.url(), either_layout());
  Peer client(cluster.edge());
  client.send(request("/chat", "Connection: keep-alive, Upgrade\r\nUpgrade: WebSocket\r\n"));
  const Message switched = client.read_head();
  CHECK((switched.status() == 101 && switched.field("Upgrade") == "websocket" &&
         switched.field("Connection") == "Upgrade"));
  CHECK(client.read_bytes(5) == "hello");
  for (unsigned round = 0; round < 30; ++round) {
    client.send(pattern(50'000, round));
    REQUIRE((client.read_bytes(50'000) == pattern(50'000, round)));
  }
  client.end_output();
  CHECK(client.read_bytes(100) == "bye");
}

TEST_CASE("a request that meets a closed pooled connection is sent again only if it is idempotent") {
  Origin origin(
      [](Peer& peer, Message& asked, int number) { number == 2 ? peer.reset() : echo(peer, asked, number); });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/warm");
  const std::string method = GENERATE("GET", "PUT", "POST");
  const std::string body = method == "GET" ? "" : "data";
  Client client(cluster.edge());
  client.send(request("/x", "Content-Length: " + std::to_string(body.size()) + "\r\n", method) + body);
  const Message answer = client.read();
  CHECK(answer.status() == (method == "POST" ? 502 : 200));
  CHECK(origin.requests() == (method == "POST" ? 2 : 3));
  if (method != "POST") CHECK(answer.body == body);
}

TEST_CASE("as a forward proxy it serves the configured sites and no others", "[http1]") {
  Origin origin(response(kFresh));
  Origin other(response(kFresh));
  const Cluster cluster("", {.sites = "'site.test' = '" + origin.url() + "', 'renamed.test' = { server = '" +
                                      origin.url() + "', host = 'inner.test' }"});
  const auto curl = [&](const std::string& url) {
    return run({"curl", "-s", "--noproxy", "", "-w", " %{http_code}", "-x", cluster.edge().text(), url})
        .output;
  };
  CHECK(curl("http://Site.test/x") == "page 200");
  CHECK(origin.seen(1).first_line() == "GET /x HTTP/1.1");
  CHECK(get(cluster.edge(), "/x").was_hit());
  CHECK(curl("http://renamed.test/x") == "page 200");
  CHECK(origin.seen(2).field("Host") == "inner.test");
  CHECK_THAT(curl(other.url()), Contains("no origin node announces") && Contains(" 403"));
  CHECK(get(cluster.edge(), other.address().text(), "", "CONNECT").status() == 403);
  CHECK(other.connections() == 0);
}

TEST_CASE("edges on different ports share the default site's pages, and its redirects lead back to them") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(response(kFresh + "Location: http://" + asked.field("Host") + "/dir/\r\n", "", "301 Moved"));
  });
  const Cluster cluster(origin.url(), {.links = "origin-core core-edge1 core-edge2"});
  for (const char* edge : {"edge1", "edge2", "edge1"}) {
    const std::string url = "http://" + cluster.edge(edge).text();
    CHECK(run({"curl", "-s", speaks_http2 ? "--http2-prior-knowledge" : "--http1.1", "--noproxy", "*", "-w",
               "%{redirect_url}", url + "/dir"})
              .output == url + "/dir/");
  }
  CHECK(origin.requests() == 1);
  CHECK(origin.seen(1).field("Host") == origin.address().text());
}

TEST_CASE("the access log has a line for each request, in which a client's text stays text") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/a\"b", "User-Agent: x\" \"y\\\xff\tz\r\n");
  get(cluster.edge(), "/a\"b", "Referer: http://r/\r\n");
  Peer malformed(cluster.edge());
  malformed.send(request("/ oops"));
  REQUIRE(eventually([&] { return std::ranges::count(cluster.access_log(), '\n') == 3; }));
  const std::string start = R"(127\.0\.0\.1 - - \[\d\d/\w\w\w/\d{4}:\d\d:\d\d:\d\d \+0000\] )";
  const std::string asked =
      start + R"("GET /a\\x22b )" + (speaks_http2 ? "HTTP/2.0" : "HTTP/1.1") + "\" 200 4 ";
  CHECK_THAT(cluster.access_log(),
             Matches(asked + R"("-" "x\\x22 \\x22y\\x5C\\xFF\\x09z" miss \w+ absent\n)" + asked +
                     R"("http://r/" "-" hit \w+\n)" + start + R"("-" 400 \d+ "-" "-" error \w+\n)"));
}
