// Nodes that are known by name, in every command that takes their addresses.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "tests/names/name_server.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

std::string named_testbed(const std::string& origin_host, const std::string& site, const Origin& server,
                          const std::string& http) {
  return fmt::format(R"(heuristic = "leave-copy-everywhere"
    limits = {{ link_timeout = "60s", drain_timeout = "100ms" }}
    links = [{{ between = ["origin", "edge"] }}]
    nodes.origin = {{ overlay = "{0}:7000", admin = "{0}:9000", cache = "0", sites = {{ "{1}" = "{2}" }} }}
    nodes.edge = {{ overlay = "cache1.test:7000", admin = "cache1.test:9000", http = "{3}" }})",
                     origin_host, site, server.url(), http);
}

std::string must_run(const Arguments& arguments) {
  const Ran ran = run_hopcache(arguments);
  INFO(arguments.front() << ": " << ran.errors);
  REQUIRE(ran.status == 0);
  return ran.output;
}

Ran curl_with_keys(const std::string& keys, const std::string& url) {
  return run({"curl", "-sS", "--noproxy", "*", "--cacert", keys + "/authority.pem", "--cert",
              keys + "/operator/client.pem", "--key", keys + "/operator/client.key", url});
}

Message get_by_name(const Address& edge, const std::string& host) {
  Peer client(edge);
  client.send("GET /x HTTP/1.1\r\nHost: " + host + "\r\n\r\n");
  return client.read();
}

}  // namespace

TEST_CASE("every command works on a testbed of host names", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns;
  dns.set("origin.test", {"127.0.0.2"});
  dns.set("cache1.test", {"127.0.0.3"});
  const Origin server(response(kFresh));
  const Scratch scratch;
  const auto [site, http] =
      GENERATE(table<std::string, std::string>({{"*", "0.0.0.0:8080"}, {"site.test", "cache1.test:8080"}}));
  const std::string file = scratch.write("t.toml", named_testbed("origin.test", site, server, http));
  must_run({"keys", file});
  CHECK_THAT(must_run({"keys", file}), Contains("already"));
  must_run({"check", file});
  must_run({"inventory", file, "--output", scratch.path() / "inventory"});
  CHECK_THAT(read_file(scratch.path() / "inventory/inventory.yml", kMiB), Contains("\"cache1.test\":"));

  Process up({kHopcache, "up", file});
  REQUIRE(eventually([&] { return up.output().starts_with("ready") || up.child().status(); }));
  REQUIRE_THAT(up.output(), Contains("http://cache1.test:8080"));
  must_run({"status", "--testbed", file});
  must_run({"load", "edge", "--testbed", file});
  CHECK(curl_with_keys(scratch.path() / "t.keys", "https://cache1.test:9000/healthz").output == "ok\n");

  // The address that `up` prints serves the site, and the commands mean the same page by it.
  const auto browse = [] { return get_by_name({"127.0.0.3", 8080}, "cache1.test:8080"); };
  CHECK(browse().body == "page");
  CHECK(must_run({"get", "http://cache1.test:8080/x", "--testbed", file, "--via", "edge"}) == "page");
  CHECK(server.requests() == 1);
  must_run({"purge", "http://cache1.test:8080/x", "--testbed", file});
  CHECK_FALSE(browse().was_hit());
  CHECK(up.child().stop() == 0);
}

TEST_CASE("a name that is newer than the authority leaves a certificate valid, and is noted", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns;
  dns.set("later.test", {"127.0.0.2"});
  dns.set("cache1.test", {"127.0.0.3"});
  const Origin server(response(kFresh));
  const Scratch scratch;
  must_run({"keys", scratch.write("t.toml", named_testbed("127.0.0.2", "*", server, "0.0.0.0:8080"))});
  const std::string file = scratch.write("t.toml", named_testbed("later.test", "*", server, "0.0.0.0:8080"));
  const Ran again = run_hopcache({"keys", file});
  CHECK(again.status == 0);
  CHECK_THAT(again.errors, Contains("later.test") && !Contains("cache1.test"));
  Process up({kHopcache, "up", file});
  REQUIRE(eventually([&] { return up.output().starts_with("ready") || up.child().status(); }));
  CHECK(get({"127.0.0.3", 8080}, "/x").body == "page");
  CHECK(up.child().stop() == 0);
}

TEST_CASE("a lone node listens on a name, and is found by it", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns;
  dns.set("cache1.test", {"127.0.0.3"});
  const Origin server(response(kFresh));
  Process node({kHopcache, "node", "--listen", "cache1.test:8080", "--admin", "cache1.test:9000", "--origin",
                server.url()});
  eventually([&] { return node.child().status() || node.errors().find("serving") != std::string::npos; });
  REQUIRE_THAT(node.errors(), Contains("serving http://cache1.test:8080"));
  CHECK(get({"127.0.0.3", 8080}, "/x").body == "page");
  must_run({"status", "--admin", "cache1.test:9000"});
  CHECK_THAT(run_hopcache({"status", "--admin", "absent.test:9000"}).errors,
             Contains("--admin: the name 'absent.test' has no address"));
  CHECK(node.child().stop() == 0);
}
