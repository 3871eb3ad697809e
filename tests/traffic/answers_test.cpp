// Directives, odd answers, checked requests and prefetches, on one node and across a path.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("stale-if-error=0 keeps a stale page from answering for a server that has gone") {
  auto origin = std::make_unique<Origin>([](Peer& peer, Message& asked, int) {
    const bool forbids = asked.first_line().starts_with("GET /forbids");
    peer.send(response(fmt::format("Cache-Control: max-age=1{}\r\nAge: 5\r\nETag: \"1\"\r\n",
                                   forbids ? ", stale-if-error=0" : "")));
  });
  const Cluster cluster(origin->url(), either_layout());
  for (const char* page : {"/forbids", "/allows"}) get(cluster.edge(), page);
  origin.reset();
  CHECK(get(cluster.edge(), "/forbids").status() == 504);
  CHECK(get(cluster.edge(), "/allows", "Cache-Control: stale-if-error=0\r\n").status() == 504);
  CHECK(get(cluster.edge(), "/allows").status() == 200);
}

TEST_CASE("an odd answer for a segment that then appears leaves its viewers one fetch") {
  const std::vector<std::string> odd{"404 Not Found", "403 Forbidden", "429 Too Many Requests", "302 Found",
                                     "202 Accepted"};
  std::atomic<std::size_t> segment = 0;
  std::atomic<bool> has_appeared = false;
  std::vector<Gate> gates(odd.size());
  Origin origin([&](Peer& peer, Message&, int) {
    if (!has_appeared) return void(peer.send(response("Cache-Control: no-store\r\n", "", odd.at(segment))));
    gates.at(segment).wait();
    peer.send(response(kFresh));
  });
  const Cluster cluster(origin.url(), either_layout());
  for (; segment < odd.size(); ++segment) {
    INFO(odd[segment]);
    const std::string target = fmt::format("/{}.ts", segment.load());
    has_appeared = false;
    for (int polls = 0; polls < 2; ++polls) get(cluster.edge(), target);
    has_appeared = true;
    const int before = origin.requests();
    Crowd viewers(cluster.edge(), 20, request(target));
    REQUIRE(eventually([&] { return cluster.status("edge").counters.at("requests") == 22 * (segment + 1); }));
    gates[segment].open();
    CHECK(viewers.count("page") == 20);
    CHECK(origin.requests() - before == 1);
  }
}

TEST_CASE("a request whose method and range the server checks goes up as it came if a renewal is refused") {
  Origin origin([](Peer& peer, Message& asked, int) {
    const std::string lines = "Cache-Control: public, max-age=0\r\n";
    const bool is_head = asked.head.starts_with("HEAD");
    if (asked.field("Authorization") != (is_head ? "HEAD" : "GET") + asked.field("Range")) {
      peer.send(response("", "", "403 Forbidden"));
    } else if (!asked.field("Range").empty()) {
      peer.send(response(lines + "Content-Range: bytes 1-2/4\r\n", "ag", "206 Partial Content"));
    } else {
      peer.send(response(lines + "ETag: \"1\"\r\n", is_head ? "" : "page"));
    }
  });
  const Cluster cluster(origin.url(), either_layout());
  CHECK(get(cluster.edge(), "/", "Authorization: GET\r\n").body == "page");
  CHECK(get(cluster.edge(), "/", "Authorization: GETbytes=1-2\r\nRange: bytes=1-2\r\n").body == "ag");
  CHECK(get(cluster.edge(), "/", "Authorization: HEAD\r\n", "HEAD").status() == 200);
  CHECK(get(cluster.edge(), "/", "Authorization: forged\r\nRange: bytes=1-2\r\n").status() == 403);
}

TEST_CASE("a prefetch has the scheme and the codings of the request that led to it") {
  const Scratch scratch;
  Layout layout = either_layout();
  layout.heuristic = scratch.write("ahead.lua", R"(return { name = "ahead",
    on_data = function(node, data) node:store(data) end,
    on_hit = function(node, request) node:fetch("/at-once") node:wake(request, 0.05) end,
    on_timer = function(node) node:fetch("/later") end })");
  layout.edge_lines = "trusted_proxies = '127.0.0.0/8'\n";
  layout.lone_arguments = {"--trusted-proxy", "127.0.0.0/8"};
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), layout);
  const std::string viewers = "X-Forwarded-Proto: https\r\nAccept-Encoding: br\r\n";
  get(cluster.edge(), "/playlist", viewers);
  get(cluster.edge(), "/strangers", "Accept-Encoding: gzip\r\n");
  REQUIRE(get(cluster.edge(), "/playlist", viewers).was_hit());
  REQUIRE(eventually([&] { return origin.requests() == 4; }));
  for (const int number : {3, 4}) {
    const Message prefetch = origin.seen(number);
    INFO(prefetch.first_line());
    CHECK(prefetch.field("X-Forwarded-Proto") == "https");
    CHECK(prefetch.field("Accept-Encoding") == "br");
  }
}
