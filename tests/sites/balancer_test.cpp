// An edge behind a balancer, and PURGE.
#include <csignal>

#include "tests/sites/site.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

Message ask_after(const Address& edge, const std::string& header, const std::string& text) {
  Peer peer(edge);
  peer.send(header.substr(0, 3));
  peer.send(header.substr(3) + text);
  return peer.read();
}

}  // namespace

TEST_CASE("only a trusted proxy says which scheme its client spoke, and the two stay apart") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(asked.field("X-Forwarded-Proto") == "https"
                  ? response(kFresh)
                  : response(kFresh + "Location: https://site.test/\r\n", "", "301 Moved"));
  });
  const bool is_trusted = GENERATE(true, false);
  const std::string block = is_trusted ? "127.0.0.0/8" : "10.0.0.0/8";
  Layout layout = either_layout();
  layout.edge_lines = "trusted_proxies = ['" + block + "']\n";
  layout.lone_arguments = {"--trusted-proxy", block};
  const Cluster cluster(origin.url(), layout);
  for (int time = 0; time < 2; ++time) {
    CHECK(get(cluster.edge(), "/").status() == 301);
    CHECK(get(cluster.edge(), "/", "X-Forwarded-Proto: https\r\n").status() == (is_trusted ? 200 : 301));
  }
  CHECK(ask_after(cluster.edge(), "PROXY TCP4 192.0.2.7 10.0.0.1 1 2\r\n", request("/")).status() ==
        (is_trusted ? 301 : 400));
  CHECK(get(cluster.edge(), "/healthz").status() == (is_trusted ? 200 : 301));
  CHECK(get(cluster.edge(), "/healthz", "X-Forwarded-For: 192.0.2.7\r\n").status() == 301);
}

TEST_CASE("PURGE reaches the whole overlay, from the listed clients alone") {
  Origin origin(echo(kFresh + "Surrogate-Key: all\r\n"));
  const Cluster cluster(origin.url(),
                        {.links = "origin-core core-edge core-edge2",
                         .edge_lines = "trusted_proxies = '127.0.0.0/8'\npurge_from = ['192.0.2.0/24']\n"});
  const auto purge = [&](const std::string& path, const std::string& target = "/a",
                         const std::string& lines = "") {
    return get(cluster.edge(), target, "X-Forwarded-For: " + path + "\r\n" + lines, "PURGE").status();
  };
  for (const char* path :
       {"198.51.100.1", "192.0.2.1, 198.51.100.1", "\"192.0.2.1, 198.51.100.1", "192.0.2.1, nonsense"})
    CHECK(purge(path) == 403);
  CHECK(ask_after(cluster.edge(), "PROXY TCP4 198.51.100.1 10.0.0.1 1 2\r\n",
                  request("/a", "X-Forwarded-For: 192.0.2.1\r\n", "PURGE"))
            .status() == 403);
  CHECK(ask_after(cluster.edge(), "PROXY TCP4 192.0.2.1 10.0.0.1 1 2\r\n", request("/a", "", "PURGE"))
            .status() == 200);

  const auto [target, lines, takes_all] =
      GENERATE(table<std::string, std::string, bool>({{"/dir/a", "", false},
                                                      {"/dir/.*", "X-Purge-Method: regex\r\n", true},
                                                      {"/dir/*", "", true},
                                                      {"/", "Surrogate-Key: none all\r\n", true}}));
  CHECK(eventually([&] { return cluster.status("edge2").counters.at("purges") >= 2; }));
  for (const char* page : {"/dir/a", "/dir/b"}) get(cluster.edge("edge2"), page);
  CHECK(purge("198.51.100.1, 192.0.2.1:4000, 127.0.0.9", target, lines) == 200);
  CHECK(eventually([&] { return cluster.status("edge2").objects == (takes_all ? 0 : 1); }));
  CHECK(get(cluster.edge("edge2"), "/dir/b").was_hit() == !takes_all);
  CHECK(origin.requests() == (takes_all ? 3 : 2));
}

TEST_CASE("the admin address has a /healthz that needs no token, and fails while the node drains",
          "[http1]") {
  Gate gate;
  Origin origin([&](Peer& peer, Message&, int) {
    gate.wait();
    peer.send(response(""));
  });
  Cluster cluster(origin.url(), {.links = "", .limits = {{"drain_timeout", "60s"}}});
  CHECK(get(cluster.admin("hopcache"), "/healthz").status() == 200);
  Crowd waiting(cluster.edge(), 1, request("/"));
  REQUIRE(eventually([&] { return origin.requests() == 1; }));
  cluster.process().child().signal(SIGTERM);
  CHECK(eventually([&] { return get(cluster.admin("hopcache"), "/healthz").status() == 503; }));
  gate.open();
  CHECK(waiting.count("page") == 1);
  CHECK(cluster.process().child().wait(1min) == 0);
}
