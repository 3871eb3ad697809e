// Traffic that a cache can fail to cache, on one node and across a path.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "http/date.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// As a server of files answers.
std::string file_response(const Message& asked, const std::string& body) {
  const std::string lines = kFresh + "ETag: \"1\"\r\n";
  if (asked.field("If-None-Match") == "\"1\"") return "HTTP/1.1 304 Not Modified\r\n" + lines + "\r\n";
  if (const std::string range = asked.field("Range"); !range.empty()) {
    const std::size_t first = std::stoul(range.substr(6));
    return response(
        lines + fmt::format("Content-Range: bytes {}-{}/{}\r\n", first, body.size() - 1, body.size()),
        body.substr(first), "206 Partial Content");
  }
  const std::string whole = response(lines, body);
  return asked.head.starts_with("HEAD") ? whole.substr(0, whole.size() - body.size()) : whole;
}

bool comes_to_rest(const Cluster& cluster) {
  return eventually([&] {
    return std::ranges::all_of(cluster.status(),
                               [](const status::Status& node) { return node.transfers == 0; });
  });
}

/// Waits until the edge has been asked this often.
bool was_asked(const Cluster& cluster, std::uint64_t times) {
  return eventually([&] { return cluster.status("edge").counters.at("requests") >= times; });
}

}  // namespace

TEST_CASE("any kind of request fills the cache by the second time") {
  const auto [method, line, status] =
      GENERATE(table<std::string, std::string, unsigned>({{"GET", "If-None-Match: \"1\"\r\n", 304},
                                                          {"GET", "Range: bytes=0-\r\n", 206},
                                                          {"GET", "Range: bytes=400000-\r\n", 206},
                                                          {"HEAD", "", 200}}));
  const std::string body = pattern(500'000);
  Origin origin([&](Peer& peer, Message& asked, int) { peer.send(file_response(asked, body)); });
  const Cluster cluster(origin.url(), either_layout());
  for (int time = 1; time <= 4; ++time) {
    const Message answer = get(cluster.edge(), "/x", line, method);
    CHECK(answer.status() == status);
    CHECK((time <= 2 || answer.was_hit()));
    REQUIRE(comes_to_rest(cluster));
  }
  CHECK((get(cluster.edge(), "/x").body == body));
  CHECK(origin.requests() <= 2);
}

TEST_CASE("a seek into a cold file does not wait for the fill that it causes") {
  const std::string body = pattern(kMiB);
  Gate gate;
  Origin origin([&](Peer& peer, Message& asked, int) {
    const std::string answer = file_response(asked, body);
    peer.send(answer.substr(0, 1000));
    if (asked.field("Range").empty()) gate.wait();
    peer.send(answer.substr(1000));
  });
  const Cluster cluster(origin.url(), either_layout());
  for (const std::size_t first : {1'000'000U, 700'000U}) {
    CHECK((get(cluster.edge(), "/x", fmt::format("Range: bytes={}-\r\n", first)).body == body.substr(first)));
  }
  gate.open();
  REQUIRE(comes_to_rest(cluster));
  CHECK(get(cluster.edge(), "/x", "Range: bytes=5-\r\n").was_hit());
}

TEST_CASE("a fill goes on when its only client leaves") {
  const std::string whole = response(kFresh, pattern(4 * kMiB));
  Gate gate;
  Origin origin([&](Peer& peer, Message&, int) {
    peer.send(whole.substr(0, 100'000));
    gate.wait();
    peer.send(whole.substr(100'000));
  });
  const Cluster cluster(origin.url(), either_layout());
  Client client(cluster.edge());
  client.send(request("/x"));
  client.read_head();
  client.reset();
  REQUIRE(eventually([&] { return cluster.status("edge").transfers < 2; }));
  gate.open();
  REQUIRE(comes_to_rest(cluster));
  const Message next = get(cluster.edge(), "/x");
  CHECK((next.was_hit() && next.whole && origin.requests() == 1));
}

TEST_CASE("requests that take the same coding share a variant, however they spell it") {
  Origin origin([](Peer& peer, Message& asked, int) {
    const bool takes_gzip = !asked.field("Accept-Encoding").starts_with("gzip;q=0,");
    peer.send(
        response(kFresh + "Vary: Accept-Encoding\r\n" + (takes_gzip ? "Content-Encoding: gzip\r\n" : "")));
  });
  const Cluster cluster(origin.url(), either_layout());
  for (const std::string list : {"gzip", "gzip, deflate", "deflate,GZIP", "gzip, deflate, br",
                                 "gzip, deflate, br, zstd", "br;q=1.0, gzip;q=0.8, *;q=0.1"}) {
    CHECK(get(cluster.edge(), "/x", "Accept-Encoding: " + list + "\r\n").field("Content-Encoding") == "gzip");
  }
  CHECK(origin.requests() <= 2);
  CHECK(get(cluster.edge(), "/x", "Accept-Encoding: gzip;q=0, *\r\n").field("Content-Encoding").empty());
}

TEST_CASE("rare variants do not push out the busy one") {
  std::atomic<int> busy_fetches = 0;
  Origin origin([&](Peer& peer, Message& asked, int) {
    busy_fetches += asked.field("User-Agent") == "busy" ? 1 : 0;
    peer.send(response(kFresh + "Vary: User-Agent\r\n"));
  });
  const Cluster cluster(origin.url(), either_layout());
  for (int i = 0; i < 40; ++i) {
    get(cluster.edge(), "/x", "User-Agent: busy\r\n");
    get(cluster.edge(), "/x", fmt::format("User-Agent: rare {}\r\n", i));
  }
  CHECK(busy_fetches == 1);
}

TEST_CASE("one user's private answer does not stop the others from sharing a fetch") {
  Gate gate;
  Origin origin([&](Peer& peer, Message& asked, int) {
    const bool is_anonymous = asked.field("Cookie").empty();
    if (is_anonymous) gate.wait();
    peer.send(response("Vary: Cookie\r\n" + (is_anonymous ? kFresh : "Cache-Control: private\r\n")));
  });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x", "Cookie: user=alice\r\n");
  Crowd crowd(cluster.edge(), 8, request("/x"));
  REQUIRE(was_asked(cluster, 9));
  gate.open();
  CHECK(crowd.count("page") == 8);
  CHECK(origin.requests() == 2);
}

TEST_CASE("a request does not wait out another user's long poll") {
  Gate gate;
  Origin origin([&](Peer& peer, Message& asked, int number) {
    if (number == 1) gate.wait();
    peer.send(response("Cache-Control: no-store\r\n", asked.field("Cookie")));
  });
  const Cluster cluster(origin.url(), either_layout({{"collapse_timeout", "10s"}}));
  Crowd poll(cluster.edge(), 1, request("/events", "Cookie: alice\r\n"));
  REQUIRE(eventually([&] { return origin.requests() == 1; }));
  CHECK(get(cluster.edge(), "/events", "Cookie: bob\r\n").body == "bob");
  CHECK(cluster.total("released_timeout") == 0);
  gate.open();
  CHECK(poll.count("alice") == 1);
}

TEST_CASE("requests with Authorization share one renewal of a public page") {
  Gate gate;
  Origin origin([&](Peer& peer, Message&, int number) {
    if (number > 1) gate.wait();
    peer.send(response("Cache-Control: public, max-age=5, stale-while-revalidate=600\r\n" +
                       std::string(number == 1 ? "Age: 10\r\n" : "")));
  });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x");
  for (int user = 0; user < 20; ++user)
    CHECK(get(cluster.edge(), "/x", fmt::format("Authorization: Bearer {}\r\n", user)).was_hit());
  gate.open();
  REQUIRE(comes_to_rest(cluster));
  CHECK(origin.requests() == 2);
}

TEST_CASE("a server's slow clock does not make its pages stale") {
  const auto then = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()) - 120s;
  const std::string lifetime = GENERATE_COPY(as<std::string>(), "Cache-Control: max-age=60",
                                             "Expires: " + http::format_date(then + 60s));
  Origin origin(response(lifetime + "\r\nDate: " + http::format_date(then) + "\r\n"));
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x");
  CHECK(get(cluster.edge(), "/x").was_hit());
}

TEST_CASE("those who waited for an answer share it, though it took longer than its lifetime") {
  Gate gate;
  Origin origin([&](Peer& peer, Message&, int) {
    gate.wait();
    peer.send(response("Cache-Control: max-age=1\r\n"));
  });
  const Cluster cluster(origin.url(), either_layout({{"collapse_timeout", "1h"}}));
  Crowd crowd(cluster.edge(), 8, request("/x"));
  REQUIRE((was_asked(cluster, 8) && eventually([&] { return origin.requests() > 0; })));
  std::this_thread::sleep_for(1100ms);
  gate.open();
  CHECK(crowd.count("page") == 8);
  CHECK(origin.requests() == 1);
}

TEST_CASE("stale-while-revalidate overrules what s-maxage implies, and not must-revalidate") {
  const std::string more = GENERATE("", ", must-revalidate", ", proxy-revalidate");
  Origin origin([&](Peer& peer, Message&, int number) {
    peer.send(response("Cache-Control: s-maxage=2, stale-while-revalidate=600" + more + "\r\nAge: 5\r\n",
                       std::to_string(number)));
  });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x");
  CHECK(get(cluster.edge(), "/x").body == (more.empty() ? "1" : "2"));
}

TEST_CASE("a response is taken in every form that HTTP tells a recipient to take") {
  const std::string length = "Content-Length: 4\r\n\r\npage";
  const std::string chunked = "HTTP/1.1 200 OK\r\nX-A: b c\r\nTransfer-Encoding: chunked\r\n\r\n";
  const std::vector<std::string> answers{
      "HTTP/1.1 200 OK\r\nX-A : b c\r\n" + length,
      "HTTP/1.1 200 OK\r\nX-A\t: b c\r\nContent-Length : 4\r\n\r\npage",
      "HTTP/1.1 200 OK\nX-A: b c\nContent-Length: 4\n\npage",
      "HTTP/1.1 200 OK\r\nX-A: b\r\n \t c\r\n" + length,
      "HTTP/1.1 200 OK\r\n Ignored: line\r\nX-A: b c\r\n" + length,
      "\r\nHTTP/1.1  200\t OK\r\nX-A: b c\r\n" + length,
      "HTTP/1.2 200 OK\r\nX-A: b c\r\n" + length,
      "HTTP/1.1 200 OK\r\nX-A: b\rc\r\n" + length,
      "HTTP/1.1 200 OK\r\nX-A: b" + std::string(1, '\0') + "c\r\n" + length,
      "HTTP/1.1 103 Early Hints\r\nTransfer-Encoding: gzip\r\n\r\nHTTP/1.1 200 OK\r\nX-A: b c\r\n" + length,
      chunked + "2  \r\npa\r\n2 ; x = y\r\nge\r\n00 \r\n\r\n",
      chunked + "4\r\npage\r\n0\r\nX-T : 1\n\n"};
  Origin origin(
      [&](Peer& peer, Message& asked, int) { peer.send(answers.at(std::stoul(asked.head.substr(5)))); });
  const Cluster cluster(origin.url(), either_layout());
  for (std::size_t i = 0; i < answers.size(); ++i) {
    INFO(answers[i]);
    Client client(cluster.edge());
    client.send(request("/" + std::to_string(i)));
    Message answer = client.read();
    if (answer.status() == 103) answer = client.read();
    CHECK((answer.whole && answer.body == "page" && answer.field("X-A") == "b c"));
  }
  Peer client(cluster.edge());
  client.send("GET /0 HTTP/1.2\r\nHost: site.test\r\n\r\n");
  CHECK(client.read().body == "page");
  CHECK(get(cluster.edge(), "/0", "X-A : b\r\n").status() == (speaks_http2 ? 0 : 400));
}

TEST_CASE("Cache-Status says why a request went on, and Via which version the server spoke") {
  Origin origin([](Peer& peer, Message& asked, int number) {
    std::string answer = response(
        asked.first_line().starts_with("GET /stale") ? fmt::format("ETag: \"{}\"\r\n", number) : kFresh);
    peer.send(answer.replace(7, 1, "0"));
    peer.end_output();
  });
  const Cluster cluster(origin.url(), either_layout());
  const auto reason = [&](const std::string& page, const std::string& lines = "",
                          const char* method = "GET") {
    const std::string status = get(cluster.edge(), page, lines, method).field("Cache-Status");
    return status.substr(status.find("; ") + 2);
  };
  CHECK(reason("/x") == "fwd=miss");
  CHECK(reason("/x", "Cache-Control: no-cache\r\n") == "fwd=request");
  CHECK_THAT(get(cluster.edge(), "/x").field("Via"), Catch::StartsWith("1.0 "));
  CHECK(reason("/y", "Content-Length: 0\r\n", "POST") == "fwd=method");
  CHECK(reason("/stale") == "fwd=miss");
  CHECK(reason("/stale") == "fwd=stale");
}
