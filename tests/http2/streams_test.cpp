// What streams carry, and the limits of a connection.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "io/http2_session.hpp"
#include "tests/support/http2_client.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using H2 = Http2Client;

namespace {

constexpr std::uint32_t kProtocolError = 1;

struct Http2Site {
  explicit Http2Site(std::map<std::string, std::string> limits = {})
      : origin([this](Peer& peer, Message& asked, int /*number*/) { serve(peer, asked); }),
        cluster(origin.url(), {.links = "", .limits = std::move(limits)}) {}
  ~Http2Site() { gate.open(); }

  void serve(Peer& peer, Message& asked) {
    const std::string line = asked.first_line();
    if (line.find("/wait") != std::string::npos) gate.wait();
    if (line.find("/early") == std::string::npos) peer.read_body(asked);
    whole_requests += asked.whole ? 1 : 0;
    if (line.find("/hints") != std::string::npos) {
      peer.send(
          "HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: "
          "chunked\r\n\r\n2\r\nhi\r\n0\r\nSum: 7\r\n\r\n");
    } else if (line.find("/cut") != std::string::npos) {
      peer.send("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n");
      peer.end_output();
    } else {
      peer.send(response("", line.find("/large") != std::string::npos ? large : asked.body + asked.trailers));
    }
  }

  /// It has had a GOAWAY with an error, that was counted, and others are served as before.
  void check_refused(H2& client, const std::string& words) {
    while (client.read_frame()) {
    }
    REQUIRE_FALSE(client.goaways.empty());
    CHECK(client.goaways.back().second != 0);
    CHECK(cluster.total("http2_errors") == 1);
    CHECK(says(cluster.process(), words));
    CHECK(H2(cluster.edge()).get("/").status() == 200);
  }

  Gate gate;
  std::string large = pattern(3'000'000);
  std::atomic<int> whole_requests = 0;
  Origin origin;
  Cluster cluster;
};

}  // namespace

TEST_CASE_METHOD(Http2Site, "early hints, trailers, split cookies and uploads go through") {
  H2 client(cluster.edge());
  const H2::Stream& hinted =
      client.finish(client.open(H2::fields_of("/hints", "Cookie: a=1\r\nTE: trailers\r\nCookie: b=2\r\n")));
  CHECK(hinted.interim.at(0).field("Link") == "</a.css>");
  CHECK((hinted.message.body == "hi" && hinted.message.trailers == "sum: 7\r\n"));
  CHECK(origin.seen(1).field("Cookie") == "a=1; b=2");
  CHECK(origin.seen(1).field("Host") == "site.test");
  CHECK_THAT(origin.seen(1).field("Via"), Catch::StartsWith("2.0 "));

  const std::string length = GENERATE("", "Content-Length: 3000000\r\nExpect: 100-continue\r\n");
  client.upload(client.open(H2::fields_of("/", length, "POST"), false), large, !length.empty());
  if (length.empty()) client.end_with(client.last, "Sum: 1\r\n");
  CHECK((client.finish(client.last).message.body == large + (length.empty() ? "sum: 1\r\n" : "")));
  CHECK(client.streams[client.last].interim.size() == (length.empty() ? 0 : 1));

  CHECK(client.finish(client.open(H2::fields_of("/early", "", "POST"), false)).message.status() == 200);
  const H2::Stream& cut = client.finish(client.open(H2::fields_of("/cut")));
  CHECK((cut.reset == 2U && cut.message.body == "hi" && !cut.message.whole));
  CHECK(client.finish(client.open(H2::fields_of("/", "Authorization: NTLM abc\r\n"))).reset == 13U);
  CHECK(eventually(
      [&] { return cluster.access_log().find("\"GET /hints HTTP/2.0\" 200 2") != std::string::npos; }));
}

TEST_CASE_METHOD(Http2Site, "a stalled stream holds up no other, in either direction") {
  H2 client(cluster.edge(), 1000);
  const std::uint32_t stalled = client.open(H2::fields_of("/large"));
  const std::uint32_t unread = client.open(H2::fields_of("/wait", "", "POST"), false);
  client.upload(unread, std::string(100'000, 'x'), false);
  while (client.streams[stalled].message.body.empty()) client.read_frame();
  CHECK(client.get("/hints").body == "hi");
  CHECK(client.streams[stalled].message.body.size() == 1000);
  CHECK(cluster.status("edge").buffered < kMiB);
  client.send(H2::frame(H2::window_update, 0, stalled, H2::number(1U << 30U)));
  CHECK((client.finish(stalled).message.body == large));
}

TEST_CASE_METHOD(Http2Site, "a stream that its client cancels is counted, and the connection goes on") {
  H2 client(cluster.edge());
  client.open(H2::fields_of("/wait"));
  REQUIRE(eventually([&] { return origin.requests() == 1; }));
  client.send(H2::frame(H2::rst_stream, 0, client.last, H2::number(8)));
  CHECK(client.get("/").status() == 200);
  CHECK(cluster.total("clients_gone") == 1);
  CHECK(eventually([&] { return cluster.status("edge").transfers == 0; }));
}

TEST_CASE_METHOD(Http2Site, "a malformed request never reaches a server") {
  H2 client(cluster.edge());
  for (const auto& extra : H2::Fields{{"Upper", "1"},
                                      {"connection", "close"},
                                      {"transfer-encoding", "chunked"},
                                      {"te", "gzip"},
                                      {"a", "1\r\nB: 2"},
                                      {"a b", "1"},
                                      {"a", std::string("1\0", 2)},
                                      {":path", "/again"},
                                      {":other", "1"},
                                      {"host", "other.test"},
                                      {"content-length", "5"},
                                      {"content-length", "-1"}}) {
    H2::Fields fields = H2::fields_of("/");
    fields.push_back(extra);
    INFO(extra.first << ": " << extra.second);
    CHECK(client.finish(client.open(fields)).reset == kProtocolError);
  }
  for (const char* target : {"", "a", "http://other.test/", "/a b", "/a HTTP/1.1\r\nB: 2"})
    CHECK(client.finish(client.open(H2::fields_of(target))).reset == kProtocolError);
  CHECK(client.finish(client.open(H2::fields_of("/", "", "GET /a"))).reset == kProtocolError);
  CHECK(origin.requests() == 0);

  // Its length turns out false only after its head has gone on.
  client.upload(client.open(H2::fields_of("/", "Content-Length: 2\r\n", "POST"), false), "ab", false);
  REQUIRE(client.is_alive());
  client.upload(client.last, "c");
  CHECK(client.finish(client.last).reset == kProtocolError);
  CHECK(client.get("/").status() == 200);
  CHECK(whole_requests == 1);
  CHECK(cluster.total("client_errors") == 19);
}

TEST_CASE_METHOD(Http2Site, "the limit on streams") {
  H2 client(cluster.edge());
  for (std::uint32_t i = 0; i < io::Http2Session::kMostStreams; ++i) client.open(H2::fields_of("/wait"));
  CHECK((client.is_alive() && client.goaways.empty()));
  client.open(H2::fields_of("/wait"));
  check_refused(client, "max concurrent streams");
}

TEST_CASE("the limits on a header's size and on its frames") {
  Http2Site test({{"header_size", "4096"}, {"target_size", "256"}});
  H2 client(test.cluster.edge());
  // The size is that of the same head in HTTP/1.1.
  const auto of_size = [](std::size_t size) {
    return H2::fields_of("/", "A: " + std::string(size - request("/", "A: \r\n").size(), 'x') + "\r\n");
  };
  client.send(client.opening(of_size(4096), true, 1));
  CHECK(client.finish(client.last).message.status() == 200);
  CHECK(client.get("/" + std::string(255, 'a')).status() == 200);
  CHECK(client.get("/" + std::string(256, 'a')).status() == 414);
  SECTION("size") {
    CHECK(client.finish(client.open(of_size(4097))).message.status() == 431);
    test.check_refused(client, "over the limit of 4096 bytes");
  }
  SECTION("frames") {
    const std::string payload = GENERATE(std::string(), H2::block({{"a", std::string(16'000, 'x')}}));
    client.send(H2::frame(H2::headers, 0, 101, H2::block(H2::fields_of("/"))));
    for (int i = 0; i < 9; ++i) client.send(H2::frame(H2::continuation, 0, 101, payload));
    client.send(H2::frame(H2::continuation, 0, 101));
    test.check_refused(client, "CONTINUATION");
  }
}

// Time gives some allowance back, so the second burst is far past the limit.
TEST_CASE_METHOD(Http2Site, "the limits on resets and on pings") {
  H2 client(cluster.edge());
  const std::string kind = GENERATE("resets", "provoked resets", "pings", "settings");
  const auto burst = [&](unsigned count) {
    std::string frames;
    for (unsigned i = 0; i < count; ++i) {
      if (kind == "resets") frames += client.opening(H2::fields_of("/"));
      if (kind == "resets") frames += H2::frame(H2::rst_stream, 0, client.last, H2::number(8));
      if (kind == "provoked resets") frames += client.opening(H2::fields_of("no path"));
      if (kind == "pings") frames += H2::frame(H2::ping, 0, 0, "12345678");
      if (kind == "settings") frames += H2::frame(H2::settings, 0, 0);
    }
    client.send(frames);
  };
  constexpr unsigned kPart = 100;
  for (unsigned sent = kPart; sent < io::Http2Session::kBurst; sent += kPart) {
    burst(kPart);
    REQUIRE(client.is_alive());
  }
  CHECK(client.goaways.empty());
  for (int part = 0; part < 50 && client.is_alive(); ++part) burst(kPart);
  check_refused(client, kind.ends_with("resets") ? "have been reset" : "too many pings");
}

TEST_CASE("the limits on time") {
  Http2Site test({{"idle_timeout", "500ms"}, {"header_timeout", "200ms"}});
  H2 client(test.cluster.edge(), 10);
  SECTION("an idle connection, which pings do not keep") {
    const std::uint32_t waiting = client.open(H2::fields_of("/wait"));
    std::this_thread::sleep_for(700ms);
    test.gate.open();
    CHECK(client.finish(waiting).message.status() == 200);
    CHECK(client.goaways.empty());
    while (client.is_alive()) std::this_thread::sleep_for(50ms);
    CHECK(client.goaways == decltype(client.goaways){{waiting, 0}});
    CHECK(test.cluster.total("client_timeouts") == 1);
  }
  SECTION("a stream that takes nothing, or sends nothing") {
    const std::uint32_t unread = client.open(H2::fields_of("/large"));
    client.open(H2::fields_of("/", "", "POST"), false);
    CHECK(client.finish(unread).reset == 8U);
    CHECK(client.finish(client.last).message.status() == 408);
  }
  SECTION("a header that does not end") {
    client.open(H2::fields_of("/wait"));
    client.send(H2::frame(H2::headers, 0, 3, H2::block(H2::fields_of("/"))));
    test.check_refused(client, "did not arrive in time");
  }
}

TEST_CASE("a node that drains sends GOAWAY, and finishes its streams") {
  Http2Site test({std::pair("drain_timeout", "60s")});
  {
    H2 client(test.cluster.edge());
    client.open(H2::fields_of("/wait"));
    REQUIRE(eventually([&] { return test.origin.requests() == 1; }));
    test.cluster.process().child().signal(SIGTERM);
    while (client.goaways.size() < 2) REQUIRE(client.read_frame());
    CHECK(client.goaways == decltype(client.goaways){{0x7fffffff, 0}, {1, 0}});
    test.gate.open();
    CHECK(client.finish(1).message.whole);
  }
  CHECK(test.cluster.process().finish().status == 0);
}
