#include <catch2/catch.hpp>

#include "capsules/coherence/purge_log.hpp"
#include "tests/support/versions.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;
using Scope = ee::Purge::Scope;
using Strength = ee::Purge::Strength;

namespace {

constexpr const char* kFork = "origin-core core-a core-b a-edge1 b-edge2";

}  // namespace

TEST_CASE("a purge by URL, prefix or tag takes those pages from every node, and no others") {
  const auto [scope, subject, gone] = GENERATE(table<Scope, const char*, Names>({
      {Scope::page, "/a", {"/a"}},
      {Scope::page, "site.test/a", {"/a"}},
      {Scope::page, "other.test/a", {}},
      {Scope::prefix, "/a", {"/a", "/ab"}},
      {Scope::tag, "tag-b", {"/b"}},
      {Scope::tag, "tag", {}},
      {Scope::tag, "all", {"/a", "/ab", "/b"}},
  }));
  Overlay net({.links = kFork});
  const Versions versions(net);
  for (const char* page : {"/a", "/ab", "/b"}) {
    net.get("edge1", page);
    net.get("edge2", page);
  }
  net.purge("edge1", {.scope = scope, .subject = subject});
  net.advance(1s);
  for (const std::string page : {"/a", "/ab", "/b"})
    CHECK(net.holders(page) == (std::ranges::count(gone, page) != 0 ? Names{} : Names{"a", "b", "core"}));
}

TEST_CASE("a purge takes all variants, when Cache-Tag names any of them") {
  Overlay net;
  net.server = [](const http::Request& request) {
    const std::string tags = "x," + std::string(*request.fields.find("Accept-Language"));
    return Served{{{"Cache-Control", "max-age=60"}, {"Vary", "Accept-Language"}, {"Cache-Tag", tags}}};
  };
  for (const char* language : {"en", "fr"}) net.get("edge", "/x", {{"Accept-Language", language}});
  net.purge("core", {.scope = Scope::tag, .subject = "en"});
  CHECK(net.holders("/x").empty());
}

TEST_CASE("after a soft purge a copy is validated, or served where HTTP allows a stale one") {
  Overlay net({.links = "origin-upper upper-lower lower-edge", .heuristic = shipped("leave-copy-down")});
  Versions versions(net);
  SECTION("validated") {
    net.get("edge", "/x");
    net.purge("upper", {.strength = Strength::soft, .subject = "/x"});
    CHECK(net.get("edge", "/x").head->outcome == ee::Outcome::revalidated);
    CHECK(net.get("edge", "/x").head->outcome == ee::Outcome::hit);
  }
  SECTION("served stale, without becoming fresh in the cache below") {
    versions.fields = {{"Cache-Control", "max-age=3600, stale-while-revalidate=10"}};
    net.get("edge", "/x");
    versions.of["/x"] = 1;
    net.purge("upper", {.strength = Strength::soft, .subject = "/x"});
    CHECK(net.get("edge", "/x").body == "0");
    net.advance(1min);
    CHECK(net.get("edge", "/x").body == "1");
  }
}

TEST_CASE("a fetch that a purge overtakes is neither joined nor stored") {
  const auto [scope, subject] =
      GENERATE(table<Scope, const char*>({{Scope::page, "/x"}, {Scope::tag, "tag-x"}}));
  Overlay net({.links = kFork, .link_delay = 50ms});
  Versions versions(net);
  versions.delay = [&] { return net.served.size() == 1 ? 5s : 0s; };
  const Asked& early = net.ask("edge1", "/x");
  net.advance(1s);
  versions.of["/x"] = 1;
  net.purge("edge1", {.scope = scope, .subject = subject});  // its parents have not heard yet
  CHECK(net.get("edge1", "/x").body == "1");
  net.advance(10s);
  CHECK(early.body == "0");
  CHECK(net.get("edge1", "/x").body == "1");
  CHECK(net.get("edge2", "/x").body == "1");
}

TEST_CASE("a write through one edge invalidates the copies behind another") {
  Overlay net({.links = kFork});
  const Versions versions(net);
  net.get("edge2", "/x");
  net.get("edge1", "/x", {}, "PUT");
  CHECK(net.get("edge2", "/x").body == "1");
}

TEST_CASE("a node that has missed more purges than a digest holds keeps its pages, and validates them") {
  // Each of these purges takes 107 bytes of the log, so nine fit. The origin node issued one as it started.
  const std::uint64_t past = GENERATE(0, 1);
  Overlay net({.limits = {.link_timeout = 6h, .purge_log = kKiB}});
  Versions versions(net);
  net.get("edge", "/x");
  net.get("edge", "/other");
  net.cut("origin", "core");
  versions.of["/x"] = 1;
  net.purge("origin", {.subject = "site.test/x"});
  for (std::uint64_t purge = 1; purge < 8 + capsules::PurgeLog::kMostDigested + past; ++purge)
    net.purge("origin", {.subject = "site.test/y"});
  net.mend("origin", "core");
  net.advance(10ms);
  CHECK(net.count("core", Counter::purges_missed) == past);
  CHECK(net.count("core", Counter::links_lost) == 0);
  CHECK(net.get("edge", "/x").body == "1");
  CHECK(net.get("edge", "/other").head->outcome == (past == 1 ? ee::Outcome::revalidated : ee::Outcome::hit));
}

TEST_CASE("a purge that its origin node has taken into a restart is not lost on a node that was cut off") {
  Overlay net;
  Versions versions(net);
  net.get("edge", "/x");
  net.cut("origin", "core");
  versions.of["/x"] = 1;
  net.purge("origin", {.subject = "/x"});
  net.stop("origin");
  net.start("origin");
  net.advance(10ms);
  CHECK(net.get("edge", "/x").body == "1");
}

TEST_CASE("a node acts once on a purge that several were asked to issue") {
  Overlay net({.links = kFork});
  const auto before = net.total(Counter::purges);
  for (const char* node : {"origin", "a", "edge2"}) net.purge(node, {.subject = "/x", .id = 7});
  net.advance(1s);
  CHECK(net.total(Counter::purges) - before == 6);
}

TEST_CASE("purges still spread once the table of their issuers has overflowed") {
  const std::uint64_t past = GENERATE(0, 1);
  Overlay net({.links = kFork});
  Versions versions(net);
  net.get("edge2", "/x");
  net.tap = [&](auto&, auto&, ee::Capsule& capsule) {
    auto* purges = std::get_if<ee::Purges>(&capsule);
    if (purges == nullptr || purges->list.size() != 1 || purges->list[0].subject != "/many") return true;
    // The origin node and edge1 are two more.
    for (std::uint64_t issuer = 3; issuer <= capsules::PurgeLog::kMostIssuers + past; ++issuer)
      purges->list.push_back({.subject = "site.test/y", .issuer = issuer, .number = 1});
    return true;
  };
  net.purge("edge1", {.subject = "/many"});
  net.advance(1s);
  CHECK(net.get("edge2", "/x").head->outcome == (past == 1 ? ee::Outcome::revalidated : ee::Outcome::hit));
  net.purge("edge1", {.subject = "/x"});
  net.advance(1s);
  CHECK(net.holders("/x").empty());
}
