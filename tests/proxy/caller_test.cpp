#include "extensions/proxy/caller.hpp"

#include <array>
#include <catch2/catch.hpp>

using namespace hc;
using proxy::Caller;
using proxy::Client;
using proxy::Scheme;

TEST_CASE("the caller behind trusted proxies is the last address that is not one of theirs") {
  const std::array trusted{parse_subnet("10.0.0.0/8")};
  const Client balancer{.address = "10.0.0.1", .is_from_proxy = true};
  Caller caller(balancer);
  caller.identify({{"X-Forwarded-For", "192.0.2.1, 192.0.2.2:99, 10.0.0.2"}, {"X-Forwarded-Proto", "https"}},
                  trusted);
  CHECK(caller.is_behind_trusted_proxy());
  CHECK(caller.address() == "192.0.2.2");
  CHECK(caller.scheme() == Scheme::https);

  SECTION("and the next request inherits nothing") { caller.identify({}, trusted); }
  SECTION("until a reload ends the trust") { caller.identify({{"X-Forwarded-For", "192.0.2.1"}}, {}); }
  CHECK(caller.address() == "10.0.0.1");
  CHECK(caller.scheme() == Scheme::http);
}

TEST_CASE("a client's own forwarded fields neither reach the server nor select a variant") {
  const Client client{.address = "192.0.2.1"};
  Caller caller(client);
  http::Fields fields{{"X-Real-IP", "10.0.0.1"}, {"Via", "1.1 a"}, {"X-Forwarded-Proto", "https"}};
  caller.identify(fields, {});
  CHECK(caller.can_select("accept:text/html,\n"));
  CHECK_FALSE(caller.can_select("x-forwarded-proto:https,\n"));

  caller.vouch(fields);
  CHECK(fields.wire() == "Via: 1.1 a\r\nX-Forwarded-Proto: http\r\n");
  CHECK(caller.can_select("x-forwarded-proto:https,\n"));
  CHECK_FALSE(caller.can_select("via:1.1 a,\n"));
}

TEST_CASE("a request that a proxy on this machine has passed on is not this machine's") {
  const Client client{.address = "127.0.0.1"};
  Caller caller(client);
  const auto is_local = [&](http::Fields fields) {
    caller.identify(fields, {});
    caller.vouch(fields);
    caller.vouch(fields);
    return caller.is_on_this_machine(fields);
  };
  CHECK_FALSE(is_local({{"X-Forwarded-For", "127.0.0.1"}}));
  CHECK(is_local({}));
}
