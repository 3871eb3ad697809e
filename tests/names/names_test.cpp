// Servers that are known by name, on one node and across a path.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/names/name_server.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// Each request needs a connection of its own.
const std::string kClosing = response("Cache-Control: no-store\r\nConnection: close\r\n");

bool can_run() { return machine_has(enter_private_network(), "user namespaces"); }

std::string url_of(const std::string& name, const Origin& origin) {
  return fmt::format("http://{}:{}", name, origin.address().port);
}

}  // namespace

TEST_CASE("many misses at once share the look-up of their server's name") {
  if (!can_run()) return;
  NameServer dns;
  Origin origin(kClosing);
  dns.set("server.test", {origin.address().host});
  const Cluster cluster(url_of("server.test", origin), either_layout());
  Crowd crowd(cluster.edge(), 200, request("/x", "Cache-Control: no-store\r\n"));
  CHECK(crowd.count("page") == 200);
  CHECK(dns.questions() < 50);
}

TEST_CASE("dead DNS for one site is named as the cause, and does not hold up another") {
  if (!can_run()) return;
  NameServer dns;
  Origin origin(kClosing);
  dns.set("dead.test", {});
  dns.set("live.test", {origin.address().host});
  const Cluster cluster("", {.limits = {{"connect_timeout", "3s"}},
                             .sites = fmt::format("'a.test' = '{}', 'site.test' = '{}'",
                                                  url_of("dead.test", origin), url_of("live.test", origin))});
  Client waiting(cluster.edge());
  waiting.send("GET / HTTP/1.1\r\nHost: a.test\r\n\r\n");
  REQUIRE(eventually([&] { return dns.questions() > 0; }));
  CHECK(get(cluster.edge(), "/x").body == "page");
  CHECK_THAT(waiting.read().body, Catch::Contains("dead.test") && Catch::Contains("DNS"));
}

TEST_CASE("a name that does not exist gives 502, until it does") {
  if (!can_run()) return;
  NameServer dns;
  Origin origin(kClosing);
  const Cluster cluster(url_of("server.test", origin), either_layout());
  const Message refusal = get(cluster.edge(), "/x");
  CHECK(refusal.status() == 502);
  CHECK_THAT(refusal.body, Catch::Contains("the DNS look-up of server.test failed"));
  dns.set("server.test", {origin.address().host});
  CHECK(eventually([&] { return get(cluster.edge(), "/x").status() == 200; }));
}

TEST_CASE("the last good answer is used while DNS is down, and a new one once it is back") {
  if (!can_run()) return;
  std::optional<NameServer> dns(std::in_place);
  Origin origin(kClosing);
  dns->set("server.test", {origin.address().host});
  Cluster cluster(url_of("server.test", origin), either_layout());
  get(cluster.edge(), "/x");
  SECTION("silent") {
    dns->set("server.test", {});
    const int before = dns->questions();
    CHECK(eventually([&] {
      REQUIRE(get(cluster.edge(), "/x").body == "page");
      return dns->questions() > before;
    }));
  }
  SECTION("refusing") {
    dns.reset();
    CHECK(eventually([&] {
      REQUIRE(get(cluster.edge(), "/x").body == "page");
      return cluster.total("dns_failures") > 0;
    }));
    dns.emplace().set("server.test", {"127.0.0.9"});
    CHECK(eventually([&] { return get(cluster.edge(), "/x").status() == 502; }));
  }
}

TEST_CASE("a server's next address is tried when one is silent or refuses") {
  if (!can_run()) return;
  NameServer dns;
  Origin origin(kClosing);
  const SilentAddress silent({"127.0.0.8", origin.address().port});
  dns.set("server.test", {"127.0.0.8", "127.0.0.9", origin.address().host});
  const Cluster cluster(url_of("server.test", origin), either_layout());
  for (int i = 0; i < 3; ++i) CHECK(get(cluster.edge(), "/x").body == "page");
}
