// A page that the overlay has compressed never passes for the server's own bytes.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

const std::string kTakesGzip = "Accept-Encoding: gzip\r\n";

/// One page of text, behind `compress` on one node or on a path.
class CompressedSite {
 public:
  explicit CompressedSite(std::string lines)
      : lines_(std::move(lines) + "Content-Type: text/plain\r\n"),
        cluster(origin.url(), {.links = either_layout().links,
                               .sites = "'*' = { server = '" + origin.url() + "', compress = true }",
                               .lone_arguments = {"--compress"}}) {}

  Message ask(const std::string& lines = "", const std::string& method = "GET") const {
    return get(cluster.edge(), "/", kTakesGzip + lines, method);
  }
  Message last_seen() { return origin.seen(origin.requests()); }

  const std::string text = [] {
    std::string words;
    for (int word = 0; word < 1000; ++word) words += fmt::format("word {} ", word % 50);
    return words;
  }();

 private:
  void serve(Peer& peer, const Message& asked) const {
    if (asked.field("If-None-Match") == "\"t\"") {
      peer.send("HTTP/1.1 304 Not Modified\r\n" + lines_ + "\r\n");
    } else if (asked.field("Range") == "bytes=1000-1999") {
      peer.send(response(lines_ + fmt::format("Content-Range: bytes 1000-1999/{}\r\n", text.size()),
                         text.substr(1000, 1000), "206 Partial Content"));
    } else {
      peer.send(response(lines_, text));
    }
  }

  std::string lines_;

 public:
  Origin origin{[this](Peer& peer, Message& asked, int) { serve(peer, asked); }};
  const Cluster cluster;
};

}  // namespace

TEST_CASE("a range is of the server's own bytes, cold and warm, and both copies are kept") {
  CompressedSite site(kFresh + GENERATE("ETag: \"t\"\r\n", "ETag: W/\"t\"\r\n"));
  const auto ask_for_range = [&] {
    Message part = site.ask("Range: bytes=1000-1999\r\n");
    REQUIRE(part.status() == 206);
    REQUIRE((part.body == site.text.substr(1000, 1000) && part.field("Content-Encoding").empty()));
    return part;
  };
  ask_for_range();
  CHECK(site.ask().field("Content-Encoding") == "gzip");
  CHECK(eventually([&] { return ask_for_range().was_hit(); }));
  const Message whole = site.ask();
  CHECK((whole.was_hit() && whole.field("Content-Encoding") == "gzip"));
  CHECK(whole.field("Hopcache-Coding").empty());
  CHECK((site.ask("Cache-Control: no-transform\r\n").body == site.text));
}

TEST_CASE("the server gets its own tag back") {
  CompressedSite site("Cache-Control: max-age=0\r\nETag: \"t\"\r\n");
  const std::string tag = site.ask().field("ETag");
  CHECK(tag.starts_with("W/"));
  CHECK(site.ask().field("ETag") == tag);
  CHECK(site.last_seen().field("If-None-Match") == "\"t\"");

  site.ask("If-Match: \"other\", " + tag + "\r\nIf: ([" + tag + "])\r\n", "PUT");
  CHECK(site.last_seen().field("If-Match") == "\"other\", \"t\"");
  CHECK(site.last_seen().field("If") == "([\"t\"])");
  // A weak tag that the server itself has given goes back as it is.
  site.ask("If-Match: W/\"weak\"\r\n", "PUT");
  CHECK(site.last_seen().field("If-Match") == "W/\"weak\"");
}

TEST_CASE("a server that gives only a date is asked by that date") {
  const std::string date = "Sun, 06 Nov 1994 08:49:37 GMT";
  CompressedSite site(kFresh + "Last-Modified: " + date + "\r\n");
  site.ask("If-Match: " + site.ask().field("ETag") + "\r\n", "PUT");
  CHECK(site.last_seen().field("If-Match").empty());
  CHECK(site.last_seen().field("If-Unmodified-Since") == date);
}

TEST_CASE("no-transform is obeyed in CDN-Cache-Control too") {
  const CompressedSite site("CDN-Cache-Control: max-age=600, no-transform\r\n");
  CHECK((site.ask().body == site.text));
}
