// Replicas that find each other by a name.
#include <catch2/catch.hpp>

#include "tests/names/name_server.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/replicas.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("replicas serve before DNS lists them, link once it does, and stay when it fails", "[http1]") {
  if (!machine_has(enter_private_network(), "user namespaces")) return;
  NameServer dns("search svc.test\n");
  const Origin server(response(kFresh));
  Replicas replicas(server.url(), {"--peers", "peers:7000"});
  for (const std::size_t number : {0, 1, 2}) {
    replicas[number].link = {"127.0.1." + std::to_string(number + 1), 7000};
    const auto& replica = replicas.start(number);
    get(replica.http, "/alone");
    CHECK(get(replica.http, "/alone").was_hit());
  }
  CHECK(replicas.become(1));
  dns.set("peers.svc.test", {"127.0.1.1", "127.0.1.2", "127.0.1.9"});
  REQUIRE(replicas.become(3));
  CHECK_THAT(replicas.command({"status"}).output,
             Catch::Contains("cannot link to the peer at 127.0.1.9:7000"));

  for (const auto trouble : {&NameServer::remove, &NameServer::fail}) {
    (dns.*trouble)("peers.svc.test");
    const int asked = dns.questions();
    REQUIRE(eventually([&] { return dns.questions() > asked + 18; }));
    CHECK(replicas.become(3));
  }
}
