// How a server's name is looked up, and how its addresses are used.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/names/name_server.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr std::uint16_t kSharedPort = 8000;

/// A server that keeps its connections, and answers with its own address.
Origin machine_at(const std::string& host) {
  return Origin(response("Cache-Control: no-store\r\n", host), {host, kSharedPort});
}

std::vector<ee::ServerHealth> servers_in(const Cluster& cluster) { return cluster.status("origin").servers; }

}  // namespace

TEST_CASE("each address of a name is a server with its own health, and goes with its record", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns;
  const Origin a = machine_at("127.0.0.2");
  const Origin b = machine_at("127.0.0.3");
  const Origin c = machine_at("127.0.0.4");
  const Origin moved = machine_at("127.0.0.5");
  dns.set("server.test", {"127.0.0.2", "127.0.0.3", "127.0.0.4", "127.0.0.9"});
  const Cluster cluster("http://server.test:8000", either_layout());
  const auto answer = [&] { return get(cluster.edge(), "/"); };
  REQUIRE(eventually([&] {
    REQUIRE(answer().status() == 200);
    return a.requests() > 0 && b.requests() > 0 && c.requests() > 0 && !servers_in(cluster).back().is_up;
  }));
  CHECK(servers_in(cluster).back().address == "127.0.0.9:8000 (server.test)");
  std::map<std::string, int> shares;
  for (int i = 0; i < 9; ++i) ++shares[answer().body];
  CHECK(shares == std::map<std::string, int>{{"127.0.0.2", 3}, {"127.0.0.3", 3}, {"127.0.0.4", 3}});

  // The requests keep the old connections busy meanwhile.
  dns.set("server.test", {"127.0.0.5"});
  REQUIRE(eventually([&] { return answer().body == "127.0.0.5"; }));
  for (int i = 0; i < 4; ++i) CHECK(answer().body == "127.0.0.5");
  CHECK(servers_in(cluster).at(0).address == "server.test:8000");

  dns.remove("server.test");
  REQUIRE(eventually([&] { return answer().status() == 502; }));
  CHECK_THAT(answer().body, Catch::Contains("does not exist"));
}

TEST_CASE("a silent address of a name is ejected without a request's waiting for it", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns;
  const SilentAddress silent({"127.0.0.2", kSharedPort});
  const Origin good = machine_at("127.0.0.3");
  dns.set("server.test", {"127.0.0.2", "127.0.0.3"});
  // A request that waited out this time would fail the test.
  const Cluster cluster("http://server.test:8000", {.links = "", .limits = {{"connect_timeout", "10min"}}});
  REQUIRE(eventually([&] { return servers_in(cluster).size() == 2; }));
  CHECK(eventually([&] {
    REQUIRE(get(cluster.edge(), "/", "Content-Length: 0\r\n", "POST").body == "127.0.0.3");
    return !servers_in(cluster).front().is_up;
  }));
}

TEST_CASE("a name is found as the C library finds it", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  const auto [settings, name] = GENERATE(table<std::string, std::string>({
      {"search .", "bare"},
      {"search . good.test", "web"},
      {"search broken.test good.test.", "web"},
      {"search broken.test empty.test\noptions ndots:5", "web.good.test"},
      {"search good.test", "both.test"},
      {"search good.test\noptions ndots:2", "both.test"},
      {"search good.test\noptions ndots:5", "both.test."},
  }));
  CAPTURE(settings, name);
  NameServer dns(settings + "\n");
  const Origin one = machine_at("127.0.0.2");
  const Origin other = machine_at("127.0.0.3");
  for (const char* known : {"bare", "web.good.test", "both.test"}) dns.set(known, {"127.0.0.2"});
  dns.set("both.test.good.test", {"127.0.0.3"});
  dns.fail(name + ".broken.test");
  const Cluster cluster(fmt::format("http://{}:8000", name), {.links = ""});
  CHECK(get(cluster.edge(), "/").body == resolved({name, kSharedPort}).host);
}

TEST_CASE("a name server that ignores one family of addresses is not waited for", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns("search empty.test good.test\n");
  const Origin origin = machine_at("127.0.0.2");
  dns.set("web.good.test", {"127.0.0.2"});
  dns.set("six.test", {"::ffff:127.0.0.2"});
  const bool has_v4 = GENERATE(true, false);
  dns.ignore(has_v4 ? NameServer::Family::v6 : NameServer::Family::v4);
  // An unanswered question is given up after 4.5 s, which would be too late.
  const Cluster cluster(has_v4 ? "http://web:8000" : "http://six.test:8000",
                        either_layout({{"connect_timeout", "4s"}}));
  CHECK(get(cluster.edge(), "/").body == "127.0.0.2");
}
