// `compress`. curl undoes the codings.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

const std::string kHtml = "Content-Type: text/html; charset=utf-8\r\n";
const std::string kGzip = "Accept-Encoding: gzip\r\n";

std::string prose(std::size_t size) {
  std::string text;
  for (std::uint64_t word = 0; text.size() < size; ++word)
    text += fmt::format("word{} ", quick_hash("w", word) % 5000);
  return text;
}

struct Compressing {
  explicit Compressing(Origin::Script script, const std::string& more = "")
      : origin(std::move(script)),
        cluster("",
                {.sites = fmt::format("'*' = {{ server = '{}', compress = true{} }}", origin.url(), more)}) {}

  Ran curl(const std::string& coding, const std::string& target = "/") const {
    return run({"curl", "-sS", "--noproxy", "*", "--compressed", "-H", "Accept-Encoding: " + coding, "-H",
                "Host: site.test", "-w", "%{stderr}%header{content-encoding}",
                "http://" + cluster.edge().text() + target});
  }

  Origin origin;
  Cluster cluster;
};

Origin::Script answering(const std::string& lines, const std::string& body) {
  return [=](Peer& peer, Message& /*asked*/, int /*number*/) { peer.send(response(lines, body)); };
}

}  // namespace

TEST_CASE("a page is compressed once for each coding, before it crosses a link") {
  const std::string text = prose(GENERATE(1000, 3'000'000));
  const Compressing site(answering(kFresh + kHtml, text));
  for (int time = 0; time < 2; ++time) {
    for (const auto& [offer, coding] :
         {std::pair("gzip, deflate", "gzip"), {"gzip, deflate, br, zstd", "br"}, {"br;q=0, gzip", "gzip"}}) {
      const Ran ran = site.curl(offer);
      CHECK((ran.output == text));
      CHECK(ran.errors == coding);
    }
  }
  CHECK(site.cluster.total("compressed") == 2);
  CHECK(site.cluster.status("core").received.at("origin") < text.size() + 2000);
  const Message plain = get(site.cluster.edge(), "/");
  CHECK((plain.body == text && plain.field("Content-Encoding").empty() &&
         plain.field("Vary") == "Accept-Encoding"));
}

TEST_CASE("validators and ranges stay right") {
  const std::string text = prose(5000);
  const bool has_tag = GENERATE(true, false);
  const std::string date = "Sun, 06 Nov 1994 08:49:37 GMT";
  const std::string fields =
      "Cache-Control: max-age=0\r\nLast-Modified: " + date + "\r\n" + (has_tag ? "ETag: \"1\"\r\n" : "");
  const Compressing site([&](Peer& peer, Message& asked, int /*number*/) {
    const std::string tags = asked.field("If-None-Match");
    const std::string whole = response(fields + kHtml + "Accept-Ranges: bytes\r\n", text);
    if (tags.empty() ? asked.field("If-Modified-Since") == date : has_tag && tags.ends_with("\"1\"")) {
      peer.send("HTTP/1.1 304 Not Modified\r\n" + fields + "\r\n");
    } else if (!asked.field("Range").empty()) {
      peer.send(response(fields + kHtml + fmt::format("Content-Range: bytes 0-9/{}\r\n", text.size()),
                         text.substr(0, 10), "206 Partial Content"));
    } else {
      peer.send(asked.head.starts_with("HEAD") ? whole.substr(0, whole.size() - text.size()) : whole);
    }
  });
  const Address& edge = site.cluster.edge();
  const Message first = get(edge, "/", kGzip);
  const std::string tag = first.field("ETag");
  CHECK((tag.starts_with("W/") && first.field("Accept-Ranges").empty() && first.body.size() < text.size()));
  const Message renewed = get(edge, "/", kGzip);
  CHECK_THAT(renewed.field("Cache-Status"), Catch::Contains("fwd-status=304"));
  CHECK((renewed.body == first.body && renewed.field("ETag") == tag));
  const Message unchanged =
      get(edge, "/other", kGzip + "If-None-Match: " + tag + "\r\nIf-Modified-Since: " + date + "\r\n");
  CHECK((unchanged.status() == 304 && unchanged.field("ETag") == (has_tag ? tag : "")));
  CHECK(get(edge, "/", kGzip + "Range: bytes=0-9\r\nIf-Range: \"1\"\r\n").body == text.substr(0, 10));

  const Message part = get(edge, "/cold", kGzip + "Range: bytes=0-9\r\n");
  CHECK((part.body == text.substr(0, 10) && part.field("Content-Encoding").empty()));
  const Message head = get(edge, "/colder", kGzip, "HEAD");
  CHECK((head.field("Content-Encoding") == "gzip" && head.field("Content-Length").empty() &&
         head.field("ETag") == tag));
}

TEST_CASE("what must not be compressed is left alone, unless rules ask") {
  const std::string text = prose(5000);
  const std::map<std::string, std::string> answers{
      {"/private", kHtml + "Cache-Control: private\r\n"},
      {"/asked", kHtml + "Cache-Control: private\r\n"},
      {"/cookie", kHtml + "Set-Cookie: a=1\r\n"},
      {"/as-is", kHtml + "Cache-Control: max-age=9, no-transform\r\n"},
      {"/image", "Content-Type: image/png\r\n"},
      {"/events", "Content-Type: text/event-stream\r\n"},
      {"/digest", kHtml + "Content-Digest: x\r\n"},
      {"/member", kHtml}};
  const Scratch scratch;
  const std::string rules = scratch.write("r.lua",
                                          "return { name = 'r', on_client_request = function(r) if r.path == "
                                          "'/asked' then r:compress() end end }");
  const Compressing site(
      [&](Peer& peer, Message& asked, int /*number*/) {
        peer.send(response(answers.at(asked.head.substr(4, asked.head.find(' ', 4) - 4)), text));
      },
      ", rules = '" + rules + "'");
  for (const auto& [target, lines] : answers) {
    INFO(target);
    CHECK((get(site.cluster.edge(), target, kGzip + (target == "/member" ? "Cookie: a=1\r\n" : "")).body ==
           text) == (target != "/asked"));
  }
}

TEST_CASE("what a server has sent before a pause is not held back") {
  const std::string coding = GENERATE("gzip", "br");
  Gate gate;
  const Compressing site([&](Peer& peer, Message& /*asked*/, int /*number*/) {
    peer.send("HTTP/1.1 200 OK\r\n" + kHtml + "Transfer-Encoding: chunked\r\n\r\n5\r\nfirst\r\n");
    gate.wait();
    peer.send("4\r\nlast\r\n0\r\n\r\n");
  });
  Process curl({"curl", "-sSN", "--noproxy", "*", "--compressed", "-H", "Accept-Encoding: " + coding,
                "http://" + site.cluster.edge().text()});
  CHECK(eventually([&] { return curl.output() == "first"; }));
  gate.open();
  CHECK(curl.finish().output == "firstlast");
  CHECK(site.cluster.total("compressed") == 1);
}
