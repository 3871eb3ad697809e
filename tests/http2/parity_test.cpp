// A request gets the same answer in HTTP/2 as in HTTP/1.1, and a broken client gets the error that RFC 9113
// names.
#include <catch2/catch.hpp>

#include "tests/support/http2_client.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// It answers with the request's cookies and its header A, and answers some uploads before it reads them.
void show_request(Peer& peer, Message& asked, int /*number*/) {
  const bool is_large = asked.head.starts_with("POST /large");
  if (is_large || asked.head.starts_with("PUT") || asked.head.starts_with("POST /early")) {
    const bool is_taken = asked.head.starts_with("POST /early");
    peer.send(is_taken ? response("", "thanks")
                       : response("", is_large ? "too large" : "", "413 Content Too Large"));
    return peer.read_body(asked);
  }
  peer.read_body(asked);
  peer.send(response(
      asked.head.starts_with("GET /stored") ? kFresh : "",
      "[" + asked.field("Cookie") + "][" + asked.field("A") + "]" + asked.field("Transfer-Encoding")));
}

Message answer_in_http_1(const Address& edge, const std::string& text) {
  Peer peer(edge);
  peer.send(text);
  return peer.read();
}

Http2Client::Fields request_with(const Http2Client::Fields& more, const std::string& target = "/") {
  Http2Client::Fields fields = Http2Client::fields_of(target);
  fields.insert(fields.end(), more.begin(), more.end());
  return fields;
}

}  // namespace

TEST_CASE("a request gets the same answer in both versions, however it is cut into frames") {
  Origin origin(show_request);
  const Cluster cluster(origin.url(), either_layout());
  Http2Client client(cluster.edge());

  const Message plain = answer_in_http_1(cluster.edge(), request("/", "Cookie: a=1; \r\nA: \t b \t\r\n"));
  CHECK(plain.body == "[a=1;][b]");
  for (const std::size_t frame_size : {16384, 7, 1}) {
    client.send(client.opening(request_with({{"cookie", "a=1; "}, {"a", "\t b \t"}}), true, frame_size));
    CHECK(client.finish(client.last).message.body == plain.body);
  }

  Http2Client::Fields crumbs(3000, {"cookie", "a=1"});
  std::string line = "a=1";
  for (std::size_t i = 1; i < crumbs.size(); ++i) line += "; a=1";
  crumbs.emplace_back("cookie", "");
  CHECK((client.finish(client.open(request_with(crumbs))).message.body ==
         answer_in_http_1(cluster.edge(), request("/", "Cookie: " + line + "\r\n")).body));
}

TEST_CASE("a request that ends with an empty frame of its own has no body, and can be a hit") {
  Origin origin(show_request);
  const Cluster cluster(origin.url(), either_layout());
  Http2Client client(cluster.edge());
  const auto ask = [&](const std::string& lines) {
    client.open(Http2Client::fields_of("/stored", lines), false);
    REQUIRE(client.is_alive());
    client.end_with(client.last, "");
    return client.finish(client.last).message;
  };
  CHECK(ask("").body == "[][]");
  CHECK(ask("").was_hit());
  CHECK(ask("Content-Length: 0\r\n").was_hit());
}

TEST_CASE("a request over a limit is refused alike in both versions") {
  Origin origin(show_request);
  const Cluster cluster(origin.url(),
                        {.links = "", .limits = {{"header_size", "4096"}, {"target_size", "256"}}});
  std::string lines;
  while (request("/", lines).size() <= 4096 - 8) lines += "B: 123\r\n";
  const auto [target, more, status] = GENERATE_REF(table<std::string, std::string, unsigned>(
      {{"/", lines, 200}, {"/", lines + "B: 123\r\n", 431}, {"/" + std::string(5000, 'a'), "", 414}}));
  CHECK(answer_in_http_1(cluster.edge(), request(target, more)).status() == status);
  CHECK(Http2Client(cluster.edge()).get(target, more).status() == status);
  if (status == 200) return;
  Http2Client client(cluster.edge());
  CHECK(client.finish(client.open(Http2Client::fields_of(target, more, "HEAD"))).message.body.empty());
}

TEST_CASE("curl sees an answer that comes before its upload has ended") {
  Origin origin(show_request);
  const Cluster cluster(origin.url(), either_layout());
  const std::string file = cluster.scratch().write("body", std::string(2 * kMiB, 'x'));
  const auto upload_to = [&](const std::string& target) {
    const Ran ran =
        run({"curl", "-sS", "--noproxy", "*", "--http2-prior-knowledge", "--max-time", "60", "-w",
             " %{http_code}", "--data-binary", "@" + file, "http://" + cluster.edge().text() + target});
    return ran.output + ran.errors;
  };
  CHECK(upload_to("/large") == "too large 413");
  CHECK(upload_to("/early") == "thanks 200");
  // This upload has no declared length, and its answer has no body.
  const Ran piped =
      run({"sh", "-c",
           R"(curl -sS --noproxy '*' --http2-prior-knowledge -m 60 -w '%{http_code}' -T - "$0" < "$1")",
           "http://" + cluster.edge().text() + "/", file});
  CHECK(piped.output + piped.errors == "413");
  CHECK(cluster.total("client_errors") == 0);
}

TEST_CASE("an upload that has been answered may go on for a while, and is then ended without an error") {
  Origin origin(show_request);
  const Cluster cluster(origin.url(), {.links = ""});
  Http2Client client(cluster.edge());
  for (const bool ends : {true, false}) {
    Http2Client::Stream& stream =
        client.finish(client.open(Http2Client::fields_of("/large", "", "POST"), false));
    CHECK(stream.message.status() == 413);
    client.upload(client.last, std::string(ends ? 400'000 : 1, 'x'), ends);
    REQUIRE(client.is_alive());
    while (!ends && !stream.reset) REQUIRE(client.read_frame());
    CHECK(stream.reset == (ends ? std::nullopt : std::optional(0U)));
  }
  CHECK(cluster.total("client_timeouts") == 0);
}

TEST_CASE("a frame on a stream that its client has closed is an error") {
  constexpr std::uint32_t kStreamClosed = 5;
  Origin origin(show_request);
  const Cluster cluster(origin.url(), {.links = ""});
  for (const bool is_reset : {true, false}) {
    for (const Http2Client::Type type : {Http2Client::data, Http2Client::headers}) {
      CAPTURE(is_reset, type);
      Http2Client client(cluster.edge());
      client.open(Http2Client::fields_of("/", "", "POST"), !is_reset);
      if (is_reset) client.send(Http2Client::frame(Http2Client::rst_stream, 0, 1, Http2Client::number(8)));
      if (!is_reset) client.finish(1);
      client.send(Http2Client::frame(type, Http2Client::kEndStream | Http2Client::kEndHeaders, 1,
                                     Http2Client::block(Http2Client::fields_of("/"))));
      CHECK_FALSE(client.is_alive());
      CHECK(client.goaways == decltype(client.goaways){{1, kStreamClosed}});
    }
  }
}
