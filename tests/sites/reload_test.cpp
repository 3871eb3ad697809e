// check and reload.
#include <fmt/core.h>

#include <csignal>

#include "tests/sites/site.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

TEST_CASE("no request fails, and no page is lost, through twenty reloads and loads of rules") {
  Origin first(echo());
  Origin second(echo());
  const auto site = [&](int round) {
    const std::string rules =
        round % 4 == 0 ? "" : fmt::format(", rules = 'standard', parameters = {{ ttl = {} }}", round);
    return fmt::format("'*' = {{ server = '{}'{} }}", round % 2 == 0 ? first.url() : second.url(), rules);
  };
  const Cluster cluster("", {.threads = GENERATE(1U, 2U), .sites = site(0)});
  const auto kept = [&] {
    Peer peer(cluster.edge());
    peer.send("GET /kept HTTP/1.0\r\n\r\n");
    return peer.read();
  };
  kept();
  SteadyTraffic traffic(cluster.edge());
  for (int round = 1; round <= 20; ++round) {
    edit(cluster, site(round - 1), site(round));
    edit(cluster, round % 2 == 0 ? "64MiB" : "32MiB", round % 2 == 0 ? "32MiB" : "64MiB");
    const Ran reloaded = cluster.command({"reload"});
    REQUIRE(reloaded.output + reloaded.errors == "reloaded 3 of 3 nodes\n");
    CHECK(cluster.status("origin").rules.size() == (round % 4 == 0 ? 0 : 1));
    traffic.go_on();
    REQUIRE(cluster.command({"load", "--rules", round % 2 == 0 ? "mediawiki" : "wordpress"}).status == 0);
    traffic.go_on();
  }
  CHECK(traffic.failure().empty());
  CHECK(kept().was_hit());
  CHECK(second.requests() > 0);
}

TEST_CASE("a file that does not load changes nothing, and is reported with its line") {
  Origin origin(echo());
  Cluster cluster(origin.url(), {.by_hand = true});
  cluster.scratch().write(
      "r.lua", "return {name = 'r', on_client_request = function(request) request:respond(418) end}");
  edit(cluster, "'" + origin.url() + "'", "{ server = '" + origin.url() + "', rules = 'r.lua' }");
  cluster.restart();
  CHECK(run_hopcache({"check", cluster.file()}).status == 0);

  std::string complaint = "r.lua:2: ";
  SECTION("in the rules") { cluster.scratch().write("r.lua", "return {name = 'r',\non_client_request = 1}"); }
  SECTION("in the file") {
    edit(cluster, "rules =", "rule =");
    complaint = "testbed.toml:";
  }
  SECTION("in a certificate") {
    cluster.scratch().write("c.pem", "not one");
    edit(cluster, "[nodes.origin]\n",
         "[nodes.origin]\nhttps = '" + free_address().text() +
             "'\ntls_certificate = 'c.pem'\ntls_key = 'c.pem'\n");
    complaint = "c.pem";
  }
  for (const Ran& ran : {run_hopcache({"check", cluster.file()}), cluster.command({"reload"})}) {
    CHECK(ran.status == 1);
    CHECK_THAT(ran.errors, Contains(complaint));
  }
  cluster.process().child().signal(SIGHUP);
  CHECK(says(cluster.process(), "nothing has changed"));
  CHECK_THAT(cluster.process().errors(), Contains(complaint));
  CHECK(get(cluster.edge(), "/").status() == 418);
}

TEST_CASE("a reload applies cache sizes, limits, sites and links, and names what needs a restart") {
  Origin origin(echo());
  Cluster cluster(origin.url(),
                  {.links = "origin-a origin-b a-edge", .limits = {{"header_size", "64KiB"}}, .threads = 1});
  for (int i = 0; i < 30; ++i) get(cluster.edge(), "/" + std::to_string(i));
  edit(cluster, "cache = '32MiB'\nhttp", "cache = '10KiB'\nhttp");
  edit(cluster, "header_size = '64KiB'", "header_size = '1KiB'");
  edit(cluster, "['a', 'edge']", "['b', 'edge']");
  edit(cluster, "[nodes.b]\n", "[nodes.b]\nsites = { 'new.test' = '" + origin.url() + "' }\n");
  edit(cluster, "threads = 1", "threads = 2");
  CHECK(cluster.command({"reload"}).output ==
        "edge: only a restart applies: threads\nreloaded 4 of 4 nodes\n");

  const status::Status edge = cluster.status("edge");
  CHECK((edge.bytes > 0 && edge.bytes <= 10 * kKiB));
  CHECK(get(cluster.edge(), "/29").was_hit());
  CHECK(get(cluster.edge(), "/", "Long: " + std::string(2000, 'x') + "\r\n").status() == 431);
  CHECK(eventually([&] {
    return cluster.status("edge").neighbours == std::vector<std::string>{"b"} && cluster.is_ready();
  }));
  CHECK_THAT(cluster.command({"explain", "http://new.test/"}).output,
             Contains("\nb\n") && !Contains("\norigin\n"));

  edit(cluster, "['b', 'edge']", "['b', 'edge']\ncost = 100\n[[links]]\nbetween = ['a', 'edge']");
  cluster.process().child().signal(SIGHUP);
  CHECK(eventually([&] { return cluster.is_ready() && cluster.status("edge").routes["b"] == "a"; }));
}

TEST_CASE("nodes may be given by host name") {
  Origin origin(echo());
  Cluster cluster(origin.url(), {.links = "origin-edge", .by_hand = true});
  std::uint16_t port = 0;
  {
    io::Loop loop;
    port = io::Listener(loop, {"127.0.0.1", 0}, {}).address().port;
  }
  edit(cluster, cluster.overlay("origin").text(), fmt::format("Origin.localhost:{}", port));
  cluster.restart();
  CHECK(get(cluster.edge(), "/").status() == 200);
  CHECK(cluster.command({"get", "/", "--via", "origin"}).status == 0);
}
