#include <catch2/catch.hpp>

#include "capsules/coherence/page_rates.hpp"
#include "tests/support/versions.hpp"

using namespace hc;
using namespace hc::test;
using ee::Consistency;
using ee::Counter;
using ee::Interest;
using ee::Outcome;

namespace {

Plan fork(ee::SitePolicy policy) {
  return {.links = "origin-core core-a core-b a-edge1 b-edge2", .policy = policy};
}

/// Counts the capsules of a kind that cross links.
template <class Kind>
void count_into(Overlay& net, std::map<std::string, int>& counts) {
  net.tap = [&counts](const std::string& from, const std::string& to, ee::Capsule& capsule) {
    if (std::holds_alternative<Kind>(capsule)) ++counts[from + "-" + to];
    return true;
  };
}

}  // namespace

TEST_CASE("validate: every request asks the server, and the body comes once") {
  Overlay net(fork({Consistency::validate}));
  Versions versions(net);
  net.get("edge1", "/x");
  CHECK(net.get("edge1", "/x").head->outcome == Outcome::revalidated);
  CHECK(net.bytes_served == 1);
  versions.of["/x"] = 1;
  CHECK(net.get("edge1", "/x").body == "1");
  net.cut("origin", "core");
  CHECK(net.get("edge1", "/x").status() >= 502);
}

TEST_CASE("invalidate: subscriptions merge, and a change goes to subscribers alone") {
  Overlay net(
      {.links = "origin-core core-a core-b core-idle a-edge1 b-edge2", .policy = {Consistency::invalidate}});
  const Versions versions(net);
  net.get("edge1", "/x");
  net.get("edge2", "/x");
  net.advance(10min);
  CHECK(net.get("edge1", "/x").head->outcome == Outcome::hit);
  CHECK(net.served.size() == 1);

  std::map<std::string, int> notices;
  count_into<ee::Notice>(net, notices);
  net.get("edge1", "/x", {}, "PUT");
  CHECK(notices == std::map<std::string, int>{{"origin-core", 1}, {"core-a", 1}, {"core-b", 1}});
  CHECK(net.get("edge2", "/x").body == "1");
}

TEST_CASE("replicate: a new version is in every subscriber before anyone asks") {
  Overlay net(fork({.consistency = Consistency::replicate, .poll = 5s}));
  Versions versions(net);
  net.get("edge1", "/x");
  net.get("edge2", "/x");
  std::map<std::string, int> requests;
  count_into<ee::Request>(net, requests);
  versions.of["/x"] = 1;
  SECTION("told by a purge") { net.purge("b", {.subject = "/x"}); }
  SECTION("told by a write") { net.get("origin", "/x", {}, "DELETE"); }
  SECTION("told by polling") { net.advance(5s); }
  net.advance(1s);
  CHECK(requests.empty());
  const Asked& asked = net.get("edge2", "/x");
  CHECK(asked.body == std::to_string(versions.of["/x"]));
  CHECK(asked.answered_by() == "b");
  CHECK(asked.head->outcome == Outcome::hit);
}

TEST_CASE("a poll carries nothing of the client's but what the page varies on") {
  Overlay net(fork({.consistency = Consistency::invalidate, .poll = 5s}));
  Versions versions(net);
  versions.fields.add("Vary", "Accept-Language");
  net.get("edge1", "/x", {{"Cookie", "secret"}, {"Accept-Language", "fr"}});
  net.advance(6s);
  REQUIRE(net.served.size() == 2);
  CHECK(net.served[1].http->fields.wire() == "Accept-Language: fr\r\nIf-None-Match: \"0\"\r\n");
}

TEST_CASE("a subscription outlasts a page's lifetime, unless the page forbids that") {
  const auto [control, outcome] =
      GENERATE(table<const char*, Outcome>({{"max-age=1", Outcome::hit},
                                            {"max-age=1, must-revalidate", Outcome::revalidated},
                                            {"no-cache", Outcome::revalidated}}));
  Overlay net(fork({Consistency::invalidate}));
  Versions versions(net);
  versions.fields = {{"Cache-Control", control}};
  net.get("edge1", "/x");
  net.advance(5s);
  CHECK(net.get("edge1", "/x").head->outcome == outcome);
}

TEST_CASE("behind a silent link a copy is served until the lease ends, and not after") {
  Overlay net(fork({Consistency::invalidate, 6s}));
  const Versions versions(net);
  net.get("edge1", "/x");
  net.advance(1min);
  net.silence("origin", "core");
  net.advance(1s);
  CHECK(net.get("edge1", "/x").head->outcome == Outcome::hit);
  net.advance(5s);
  const Asked& asked = net.ask("edge1", "/x");
  net.advance(1s);
  CHECK_FALSE(asked.head);
}

TEST_CASE("a node subscribes again along a new route") {
  Overlay net({.links = "origin-a origin-b:2 a-c b-c c-edge", .policy = {Consistency::invalidate}});
  const Versions versions(net);
  net.get("edge", "/x");
  net.cut("origin", "a");
  net.advance(1s);
  CHECK(net.get("edge", "/x").head->outcome == Outcome::revalidated);
  net.advance(1min);
  CHECK(net.get("edge", "/x").head->outcome == Outcome::hit);
  net.get("origin", "/x", {}, "PUT");
  net.advance(10ms);
  CHECK(net.get("edge", "/x").body == "1");
}

TEST_CASE("past the limit on subscriptions, pages pass and are validated") {
  Plan plan = fork({Consistency::invalidate});
  plan.limits.subscriptions = 2;
  Overlay net(plan);
  const Versions versions(net);
  for (const char* page : {"/1", "/2"}) net.get("edge1", page);
  CHECK(net.total(Counter::passed_overloaded) == 0);
  net.get("edge2", "/3");
  CHECK(net.count("core", Counter::passed_overloaded) == 1);
  CHECK(net.holders("/3") == Names{"b"});
  CHECK(net.get("edge1", "/2").head->outcome == Outcome::hit);
  CHECK(net.get("edge2", "/3").head->outcome == Outcome::revalidated);
}

TEST_CASE("a node that is busy lets a strong site's traffic pass untouched") {
  Plan plan = fork({Consistency::invalidate});
  plan.limits.transfers = 4;
  Overlay net(plan);
  Versions versions(net);
  versions.delay = [] { return 1s; };
  for (const char* page : {"/1", "/2", "/3"}) net.ask("edge1", page);
  CHECK(net.get("edge1", "/4").whole);
  CHECK(net.holders("/3") == Names{"a", "core"});
  CHECK(net.holders("/4").empty());
}

TEST_CASE("a subscription ends with the last copy, and the polls with it") {
  Plan plan{.caches = {{"core", 3 * kKiB}}, .policy = {.consistency = Consistency::invalidate, .poll = 1s}};
  Overlay net(plan);
  const Versions versions(net);
  for (int page = 0; page < 20; ++page) net.get("edge", "/" + std::to_string(page));
  net.advance(1s);
  const auto polls = net.total(Counter::polls);
  net.advance(10s);
  CHECK(net.total(Counter::polls) - polls == 10 * net.status("core").objects);
  CHECK(net.status("core").objects < 10);
}

TEST_CASE("a lease is renewed only while some page depends on it") {
  Overlay net({.policy = {Consistency::invalidate}});
  const Versions versions(net);
  std::map<std::string, int> leases;
  count_into<ee::Lease>(net, leases);
  net.get("edge", "/x");
  net.advance(1min);
  CHECK(leases["core-origin"] == Approx(60 / (10 * 2 / 3.0)).margin(1));
  net.purge("core", {.subject = "/x"});
  leases.clear();
  net.advance(1min);
  CHECK(leases.empty());
}

TEST_CASE("adaptive switches where the three formulas of SPREAD cross") {
  const auto [periodic, first, second] =
      GENERATE(table<bool, double, double>({{true, 0.72, 3.40}, {false, 0.57, 29.1}}));
  const auto at = [is_periodic = periodic](double x) {
    return capsules::cheapest_interest(x, is_periodic, 10240);
  };
  CHECK(at(first - 0.01) == Interest::none);
  CHECK(at(first + 0.01) == Interest::invalidations);
  CHECK(at(second * 0.997) == Interest::invalidations);
  CHECK(at(second * 1.003) == Interest::versions);
}
