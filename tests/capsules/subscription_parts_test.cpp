// What subscriptions are built of, each called directly.
#include <catch2/catch.hpp>

#include "capsules/coherence/interests.hpp"
#include "capsules/coherence/server_watch.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("interests: the site's policy decides, and a node without a cache wants nothing") {
  const auto [consistency, wanted] = GENERATE(table<ee::Consistency, ee::Interest>({
      {ee::Consistency::validate, ee::Interest::none},
      {ee::Consistency::invalidate, ee::Interest::invalidations},
      {ee::Consistency::replicate, ee::Interest::versions},
      {ee::Consistency::adaptive, ee::Interest::none},
  }));
  Overlay net({.policy = {consistency}});
  net.advance(1s);
  const ee::Context& context = net.node("core").context();
  capsules::CacheRoom room{kMiB, pages::Measure::memory, {}, context.limits};
  capsules::Interests interests(context, room);
  CHECK(interests.choose("*", "h/", false) == wanted);
  CHECK((interests.rates("*", "h/") != nullptr) == (consistency == ee::Consistency::adaptive));
  room.capacity = 0;
  CHECK(interests.choose("*", "h/", false) == ee::Interest::none);
  CHECK(interests.rates("*", "h/") == nullptr);
}

TEST_CASE("server watch: it compares answers with the first, and has a page polled until it is forgotten") {
  using Finding = capsules::ServerWatch::Finding;
  Overlay net({.policy = {.consistency = ee::Consistency::invalidate, .poll = 5s}});
  net.advance(1s);
  Names due;
  capsules::ServerWatch watch(net.node("origin").context(),
                              [&](const std::string& key) { due.push_back(key); });
  const capsules::Exchange exchange{
      .request = {.http = http::make_request("GET", "h", "/", {{"Cookie", "a=b"}}), .site = "*"}};
  const auto answer = [&](unsigned status, const char* tag) {
    return watch.compare(exchange, http::make_response(status, "", {{"ETag", tag}}, 0), status == 200);
  };

  CHECK(answer(503, "\"1\"") == Finding::unknown);
  CHECK(watch.variants("h/").empty());
  CHECK(answer(200, "\"1\"") == Finding::watched);
  CHECK(answer(304, "\"1\"") == Finding::watched);
  CHECK(answer(200, "\"2\"") == Finding::changed);
  REQUIRE(watch.variants("h/").size() == 1);
  const http::Fields& probe = watch.variants("h/").front().probe->fields;
  CHECK(probe.find("If-None-Match").value_or("") == "\"1\"");
  CHECK_FALSE(probe.has("Cookie"));

  net.advance(11s);
  watch.forget("h/");
  net.advance(11s);
  CHECK(due == Names{"h/", "h/"});
}
