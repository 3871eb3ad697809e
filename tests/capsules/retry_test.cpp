#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

Plan diamond() { return {.links = "origin-a origin-b:2 a-c b-c c-edge", .limits = {}}; }

}  // namespace

TEST_CASE(
    "an idempotent request goes round a dead node or a silent link within 3 seconds, and no other does") {
  const std::string method = GENERATE("GET", "HEAD", "DELETE", "POST");
  Overlay net(diamond());
  net.server = [](auto&) { return Served{.delay = 100ms}; };
  net.advance(1ms * GENERATE(0, 170, 330));
  const Asked& asked = net.ask("edge", "/x", {}, method);
  net.advance(50ms);
  SECTION("dead") { net.stop("a"); }
  SECTION("silent") { net.silence("origin", "a"); }
  net.advance(2950ms);
  CHECK(asked.status() == (method == "POST" ? 502 : 200));
  CHECK(net.served.size() == (method == "POST" ? 1 : 2));
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a request waits for reroute_timeout for a route to come back") {
  const auto [outage, status] = GENERATE(table<Duration, unsigned>({{2900ms, 200}, {3100ms, 502}}));
  Overlay net;
  net.stop("core");
  const Asked& asked = net.ask("edge", "/x");
  net.advance(outage);
  net.start("core");
  net.advance(1s);
  CHECK(asked.status() == status);
}

TEST_CASE("a route that has long been missing is reported at once") {
  Overlay net;
  net.stop("origin");
  net.advance(4s);
  const Asked& asked = net.get("edge", "/x");
  CHECK(asked.status() == 502);
  CHECK(asked.ended - asked.started < 10ms);
}

TEST_CASE("a request that comes before its edge knows of any site waits for that") {
  Overlay net({.absent = {"edge"}});
  net.start("edge");
  net.advance(GENERATE(0us, 500us));  // without a link, and with one whose adverts are on their way
  CHECK(net.get("edge", "/x").status() == 200);
}

TEST_CASE("a body that breaks with its link goes on along the new route, if it has a strong validator") {
  const bool has_validator = GENERATE(true, false);
  Plan plan = diamond();
  plan.caches = {{"a", 0}, {"c", 0}};
  plan.links += " b-edge2";
  Overlay net(plan);
  net.server = [&](auto&) {
    Served served{{{"Cache-Control", "max-age=600"}}, pattern(4'000'000)};
    if (has_validator) served.fields.add("ETag", "\"1\"");
    return served;
  };
  net.get("edge2", "/x");  // the scripted server knows no ranges, but a cache does
  Asked& asked = net.ask("edge", "/x");
  asked.stalled = true;
  net.advance(100ms);
  net.stop("a");
  net.advance(1min);
  net.cut("b", "c");  // and a second time, long after the first
  net.advance(100ms);
  net.mend("b", "c");
  net.advance(1s);
  net.resume(asked);
  CHECK(net.leftovers() == 0);
  CHECK(asked.whole == has_validator);
  CHECK((asked.body == pattern(4'000'000)) == has_validator);
}

TEST_CASE(
    "a download goes on when the server gives up on its slow client, and not when it breaks off at once") {
  const auto [pause, survives] = GENERATE(table<Duration, bool>({{9s, false}, {61s, true}}));
  Overlay net({.heuristic = shipped("none")});
  const std::string body = pattern(8 * kMiB);
  net.tap = [&](auto&, auto&, ee::Capsule& capsule) {
    if (auto* abort = std::get_if<ee::Abort>(&capsule);
        abort != nullptr && abort->detail == "scripted failure")
      abort->failure = ee::Failure::bad_response;
    return true;
  };
  net.server = [&](auto&) {
    return Served{.fields = {{"ETag", "\"1\""}},
                  .body = body,
                  .fails_after = net.served.size() == 1 ? std::optional(6 * kMiB) : std::nullopt};
  };
  Asked& slow = net.ask("edge", "/x");
  slow.stalled = true;
  net.advance(pause);
  net.resume(slow);
  net.advance(1min);
  CHECK((slow.whole && slow.body == body) == survives);
  CHECK(slow.is_over());
}
