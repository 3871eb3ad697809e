// Ways in which a cache can hand a client an answer that was not for it, on one node and across a path.
#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

const std::string kStaleAtOnce = "Cache-Control: max-age=0\r\n";

std::string not_modified(const std::string& lines) {
  return "HTTP/1.1 304 Not Modified\r\n" + lines + "\r\n";
}

}  // namespace

TEST_CASE("an update that names fewer fields in Vary does not widen a body's audience") {
  const auto [field, value] =
      GENERATE(table<std::string, std::string>({{"Accept-Encoding", "gzip"}, {"Cookie", "user=alice"}}));
  const std::string method = GENERATE("GET", "HEAD");
  Origin origin([&, name = field](Peer& peer, Message& asked, int) {
    const std::string update = kFresh + "ETag: \"1\"\r\nVary: Origin\r\n";
    const std::string coding = asked.field("Accept-Encoding").empty() ? "" : "Content-Encoding: gzip\r\n";
    if (asked.head.starts_with("HEAD")) return void(peer.send("HTTP/1.1 200 OK\r\n" + update + "\r\n"));
    if (!asked.field("If-None-Match").empty()) return void(peer.send(not_modified(update)));
    peer.send(response(kStaleAtOnce + coding + "ETag: \"1\"\r\nVary: Origin, " + name + "\r\n",
                       "for '" + asked.field(name) + "'"));
  });
  const Cluster cluster(origin.url(), either_layout());
  const std::string line = field + ": " + value + "\r\n";
  get(cluster.edge(), "/x", line);
  get(cluster.edge(), "/x", line, method);
  CHECK(get(cluster.edge(), "/x").body == "for ''");
  const Message own = get(cluster.edge(), "/x", line);
  CHECK((own.was_hit() && own.body == "for '" + value + "'"));
}

TEST_CASE("a 304 about another version leads to a fetch without conditions") {
  const auto [first, second] =
      GENERATE(table<std::string, std::string>({{"ETag: \"1\"\r\n", "ETag: \"2\"\r\n"},
                                                {"Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\n",
                                                 "Last-Modified: Sun, 01 Jan 2023 00:00:00 GMT\r\n"}}));
  Origin origin([&, old = first, current = second](Peer& peer, Message& asked, int number) {
    const bool is_conditional = !(asked.field("If-None-Match") + asked.field("If-Modified-Since")).empty();
    if (number == 1) return void(peer.send(response(kStaleAtOnce + old, "old")));
    peer.send(is_conditional ? not_modified(kFresh + current) : response(kFresh + current, "new"));
  });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x");
  CHECK(get(cluster.edge(), "/x").body == "new");
  const Message again = get(cluster.edge(), "/x");
  CHECK((again.was_hit() && again.body == "new"));
  CHECK(origin.requests() == 3);
}

TEST_CASE("a connection that has been authenticated serves only its own client") {
  const std::string scheme = GENERATE("NTLM", "negotiate");
  Origin origin([](Peer& peer, Message& asked, int) {
    thread_local std::string user = "nobody";  // each connection has a thread
    if (const std::string credentials = asked.field("Authorization"); !credentials.empty())
      user = credentials.substr(credentials.find(' ') + 1);
    peer.send(response("Cache-Control: max-age=600\r\n", user));
  });
  const Cluster cluster(origin.url(), either_layout());
  std::map<std::string, Peer> users;
  for (const std::string name : {"alice", "bob"}) {
    Peer& client = users.try_emplace(name, cluster.edge()).first->second;
    client.send(request("/login", "Authorization: " + scheme + " " + name + "\r\n"));
    CHECK(client.read().body == name);
  }
  CHECK(get(cluster.edge(), "/inbox").body == "nobody");
  for (auto& [name, client] : users) {
    for (const char* page : {"/inbox", "/drafts"}) {
      client.send(request(page));
      CHECK(client.read().body == name);
    }
  }
  CHECK(get(cluster.edge(), "/drafts").body == "nobody");
}

TEST_CASE("a page that sets a cookie is reused only if the server gave it a lifetime") {
  const std::string lines = GENERATE(as<std::string>(), "", "Cache-Control: public\r\n", "ETag: \"1\"\r\n");
  Origin origin([&](Peer& peer, Message& asked, int number) {
    const std::string token = std::to_string(number);
    const std::string lifetime = asked.first_line().starts_with("GET /timed") ? kFresh : lines;
    peer.send(response(
        lifetime + "Last-Modified: Mon, 01 Jan 2018 00:00:00 GMT\r\nSet-Cookie: s=" + token + "\r\n", token));
  });
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/form");
  const Message second = get(cluster.edge(), "/form");
  CHECK((second.body == "2" && second.field("Set-Cookie") == "s=2"));
  get(cluster.edge(), "/timed");
  CHECK(get(cluster.edge(), "/timed").was_hit());
}

TEST_CASE("an answer without Vary does not displace the variant that has it") {
  Origin origin([](Peer& peer, Message& asked, int) {
    const std::string site = asked.field("Origin");
    peer.send(response(
        kFresh + (site.empty() ? "" : "Vary: Origin\r\nAccess-Control-Allow-Origin: " + site + "\r\n")));
  });
  const Cluster cluster(origin.url(), either_layout());
  for (const std::string site : {"https://a.test", "", "https://a.test", "", "https://b.test"}) {
    const Message answer = get(cluster.edge(), "/font", site.empty() ? "" : "Origin: " + site + "\r\n");
    CHECK(answer.field("Access-Control-Allow-Origin") == site);
  }
  CHECK(origin.requests() == 3);
}

TEST_CASE("the cache's own 304, 206 and 416 keep the fields that say how a response may be used") {
  const std::vector<std::string> names{"Access-Control-Allow-Origin",  "Access-Control-Expose-Headers",
                                       "Cross-Origin-Resource-Policy", "Timing-Allow-Origin",
                                       "Content-Security-Policy",      "Strict-Transport-Security"};
  std::string lines = kFresh + "ETag: \"1\"\r\n";
  for (const std::string& name : names) lines += name + ": value\r\n";
  Origin origin(response(lines));
  const Cluster cluster(origin.url(), either_layout());
  get(cluster.edge(), "/x");
  for (const auto& [line, status] : {std::pair("If-None-Match: \"1\"\r\n", 304U),
                                     {"Range: bytes=1-2\r\n", 206U},
                                     {"Range: bytes=9-\r\n", 416U}}) {
    const Message answer = get(cluster.edge(), "/x", line);
    CHECK(answer.status() == status);
    for (const std::string& name : names) CHECK(answer.field(name) == "value");
  }
  CHECK(origin.requests() == 1);
}

TEST_CASE("a purge finds every spelling of a URL, and says how many copies went") {
  const Layout layout = either_layout();
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), layout);
  const std::string copies = layout.links.empty() ? "1 copy" : "3 copies";
  for (const auto& [fetched, purged] :
       std::vector<std::pair<std::string, std::string>>{{"/%D0%B0", "/%d0%b0"},
                                                        {"/%D0%B1", "http://site.test/\xD0\xB1"},
                                                        {"/%7Euser", "http://SITE.test:80/~user"},
                                                        {"/a/./b/../c", "https://site.test./a/c#part"},
                                                        {"/two%20words?q=a+b", "/two words?q=a%20b"}}) {
    INFO(fetched << " as " << purged);
    get(cluster.edge(), fetched);
    CHECK_THAT(cluster.command({"purge", purged}).output,
               Catch::EndsWith("\n" + copies + " of the default site\n"));
    CHECK_FALSE(get(cluster.edge(), fetched).was_hit());
  }
  get(cluster.edge(), "/a%2Fb");
  CHECK_THAT(cluster.command({"purge", "/a/b"}).output, Catch::Contains("\n0 copies"));
  CHECK(get(cluster.edge(), "/a%2Fb").was_hit());

  get(cluster.edge(), "/%d0%b2/page");
  cluster.command({"purge", "--prefix", "/%D0%B2/"});
  CHECK_FALSE(get(cluster.edge(), "/%d0%b2/page").was_hit());
  get(cluster.edge(), "/%d0%b2/page", "Content-Length: 0\r\n");
  get(cluster.edge(), "/%D0%B2/page", "Content-Length: 0\r\n", "PUT");
  CHECK_FALSE(get(cluster.edge(), "/%d0%b2/page").was_hit());
}

TEST_CASE("a client that pauses in a shared fetch finishes, though the page has no strong validator") {
  Layout layout = either_layout({{"shared_buffer", "1MiB"}});
  layout.edge_cache = "0";
  const bool declares_length = GENERATE(true, false);
  const std::string body = pattern(24 * kMiB);
  Gate gate;
  Origin origin([&](Peer& peer, Message&, int) {
    gate.wait();
    const std::string lines = kFresh + "ETag: W/\"1\"\r\n";
    peer.send(declares_length ? response(lines, body) : "HTTP/1.1 200 OK\r\n" + lines + "\r\n" + body);
    if (!declares_length) peer.end_output();
  });
  const Cluster cluster(origin.url(), layout);
  Crowd slow(cluster.edge(), 1, request("/x"));
  Crowd fast(cluster.edge(), 1, request("/x"));
  REQUIRE(eventually([&] { return cluster.total("collapsed") == 1; }));
  gate.open();
  CHECK(fast.count(body) == 1);
  CHECK(cluster.status("edge").buffered < 4 * kMiB);
  CHECK(slow.count(body) == 1);
}
