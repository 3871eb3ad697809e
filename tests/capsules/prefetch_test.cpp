// What published policies need of a node: node:fetch, the content type and the sketch.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/count_min.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("a prefetched page is a hit, and prefetches are paid for by requests") {
  Overlay net({.heuristic = lua(R"(local n = 0 return { name = "greedy", on_request = function(node)
    if node.can_cache then for _ = 1, 50 do n = n + 1 node:fetch("/more/" .. n) end end end })")});
  net.get("edge", "/first");
  net.advance(1s);
  CHECK(net.served.size() == 1 + 32);
  CHECK(net.get("edge", "/more/7").answered_by() == "core");
  net.get("edge", "/second");
  net.advance(1s);
  CHECK(net.served.size() == 2 + 32 + 2);
}

TEST_CASE("a prefetch carries nothing of the client's, and keeps only what may be shared") {
  Overlay net({.heuristic = lua(R"(return { name = "p", on_request = function(node, request)
    if request.key:find("/first") then node:fetch("/private") end end })")});
  net.server = [](const http::Request&) {
    return Served{.fields = {{"Cache-Control", "private, max-age=60"}}};
  };
  net.get("edge", "/first", {{"Cookie", "who=alice"}, {"Authorization", "Basic YQ=="}});
  net.advance(1s);
  REQUIRE(net.served.size() == 2);
  CHECK(!net.served[1].http->fields.find("Cookie"));
  CHECK(!net.served[1].http->fields.find("Authorization"));
  CHECK(net.get("edge", "/private").answered_by() == "origin");
}

TEST_CASE("a heuristic can admit by content type and by its sketch") {
  Overlay net({.heuristic = lua(R"(return { name = "images", on_data = function(node, data)
    if data.content_type == "image/png" and node:sketch(data, 1) >= 2 then node:store(data) end end })")});
  net.server = [](const http::Request& request) {
    return Served{.fields = {{"Cache-Control", "max-age=60"},
                             {"Content-Type", request.target() == "/logo" ? "Image/PNG; x=1" : "text/html"}}};
  };
  for (const char* wanted : {"origin", "origin", "core"}) {
    CHECK(net.get("edge", "/logo").answered_by() == wanted);
    CHECK(net.get("edge", "/page").answered_by() == "origin");
  }
}

TEST_CASE("a count-min sketch is never too low, seldom too high, and halves its counts") {
  CountMin sketch(kMiB);
  const auto key = [](unsigned number) { return quick_hash(std::to_string(number)); };
  constexpr unsigned kKeys = 2000;
  constexpr unsigned kTotal = kKeys * 11 / 2;
  for (unsigned number = 0; number < kKeys; ++number) sketch.add(key(number), 1 + number % 10, kTotal + 1);
  unsigned exact = 0;
  for (unsigned number = 0; number < kKeys; ++number) {
    REQUIRE(sketch.estimate(key(number)) >= 1 + number % 10);
    exact += sketch.estimate(key(number)) == 1 + number % 10 ? 1U : 0U;
  }
  CHECK(exact > kKeys * 95 / 100);
  sketch.add(key(0), 1, kTotal + 1);
  CHECK(sketch.estimate(key(9)) == 5);
}
