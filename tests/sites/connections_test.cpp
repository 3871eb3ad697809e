// What a server's connections can be trusted with.
#include <fmt/core.h>

#include "tests/sites/site.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// A server whose close of an idle connection always crosses the next request.
Origin::Script closing_after(Duration idle, const std::string& lines) {
  return [=](Peer& peer, Message&, int) {
    thread_local std::optional<std::chrono::steady_clock::time_point> answered;
    if (answered && std::chrono::steady_clock::now() - *answered >= idle) return peer.reset();
    answered = std::chrono::steady_clock::now();
    peer.send(response(lines));
  };
}

/// It knows nothing of chunks, and answers with the body that it has read.
void serve_in_http_1_0(Peer& peer, Message& asked, int /*number*/) {
  const std::string length = asked.field("Content-Length");
  peer.send("HTTP/1.0 200 OK\r\n\r\n" + peer.read_bytes(length.empty() ? 0 : std::stoul(length)));
  peer.end_output();
}

/// The body leaves after the head, so that the edge cannot know its length in HTTP/2 either.
Message post_without_length(const Cluster& cluster, const std::string& body,
                            const std::string& trailers = "") {
  const std::uint64_t before = cluster.total("server_requests");
  Client client(cluster.edge());
  client.send(request("/", "Transfer-Encoding: chunked\r\n", "POST"));
  REQUIRE(eventually([&] { return cluster.total("server_requests") > before; }));
  client.send((body.empty() ? "" : fmt::format("{:x}\r\n{}\r\n", body.size(), body)) + "0\r\n" + trailers +
              "\r\n");
  return client.read();
}

}  // namespace

TEST_CASE("a POST is not sent on a connection that its server may be closing", "[http1]") {
  const Layout layout = either_layout();
  std::list<Origin> origins;
  origins.emplace_back(closing_after(1s, "Keep-Alive: timeout=1, max=100\r\n"));
  origins.emplace_back(closing_after(0s, "Keep-Alive: timeout=60, max=1\r\n"));
  origins.emplace_back(closing_after(1s, ""));
  std::list<Cluster> clusters;
  for (const Origin& origin : origins) get(clusters.emplace_back(origin.url(), layout).edge(), "/");
  std::this_thread::sleep_for(1050ms);
  for (const Cluster& cluster : clusters)
    CHECK(get(cluster.edge(), "/", "Content-Length: 0\r\n", "POST").status() == 200);
}

TEST_CASE("the 408 with which a server closes an idle connection is not taken for an answer") {
  Origin origin([](Peer& peer, Message&, int number) {
    peer.send(number == 2 ? response("Connection: close\r\n", "", "408 Request Timeout") : response(""));
  });
  const Cluster cluster(origin.url(), {.links = "", .threads = 1});
  for (int i = 0; i < 2; ++i) CHECK(get(cluster.edge(), "/").status() == 200);
}

TEST_CASE("a body without a length reaches a server that speaks only HTTP/1.0, from the first request on") {
  Origin origin(serve_in_http_1_0);
  const Cluster cluster(origin.url(), either_layout());
  const std::string first = pattern(GENERATE(1000, kMiB));
  CHECK((post_without_length(cluster, first).body == first));
  // Only a long body is worth asking the server for its version.
  CHECK(origin.seen(1).first_line() == (first.size() == kMiB ? "OPTIONS * HTTP/1.1" : "POST / HTTP/1.1"));
  const int requests = origin.requests();
  for (const std::string& body : {pattern(0), pattern(128 * kKiB), pattern(300'000)}) {
    const Message answer = post_without_length(cluster, body, "Sum: 1\r\n");
    CHECK((answer.status() == 200 && answer.body == body));
  }
  CHECK(origin.requests() == requests + 3);
}

TEST_CASE("limit: bodies that are gathered for a server share transfer_memory") {
  Origin origin(serve_in_http_1_0);
  const Cluster cluster(origin.url(), {.links = "", .limits = {{"transfer_memory", "1MiB"}}});
  Client client(cluster.edge());
  client.send(request("/", "Transfer-Encoding: chunked\r\n", "POST") + "100001\r\n" + pattern(kMiB + 1) +
              "\r\n");
  const Message refusal = client.read();
  CHECK(refusal.status() == 411);
  CHECK_THAT(refusal.body, Catch::Contains("transfer_memory"));
  for (int i = 0; i < 2; ++i) CHECK(post_without_length(cluster, pattern(kMiB)).body.size() == kMiB);
}

TEST_CASE("a server that refuses chunks with 411 is sent the body again, with its length") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.read_body(asked);
    peer.send(response("", asked.body,
                       asked.field("Transfer-Encoding").empty() ? "200 OK" : "411 Length Required"));
  });
  const Cluster cluster(origin.url(), {.links = ""});
  get(cluster.edge(), "/");
  const Message answer = post_without_length(cluster, "body");
  CHECK((answer.status() == 200 && answer.body == "body"));
}
