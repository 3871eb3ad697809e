// No number of purges costs a page, a fetch or a waiter that none of them named.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/versions.hpp"

using namespace hc;
using namespace hc::test;

namespace {

using ee::Counter;
using ee::Outcome;
using ee::Purge;

/// The plan of a lone node or of a path, and where its clients ask.
std::pair<Plan, std::string> alone_or_on_a_path() {
  if (GENERATE(true, false)) return {Plan{}, "edge"};
  return {{.links = "origin-absent", .caches = {{"origin", 64 * kMiB}}, .absent = {"absent"}}, "origin"};
}

/// It is about the page "/NAME" of a Versions server, if NAME is one letter.
Purge purge_of_kind(Purge::Scope scope, const std::string& name,
                    Purge::Strength strength = Purge::Strength::hard) {
  return {.scope = scope,
          .strength = strength,
          .site = "*",
          .subject = (scope == Purge::Scope::tag ? "tag-" : "site.test/") + name};
}

Purge::Scope any_scope() { return GENERATE(Purge::Scope::page, Purge::Scope::prefix, Purge::Scope::tag); }

void purge_strangers(Overlay& net, const std::string& at, Purge::Scope scope, int count) {
  for (int purge = 0; purge < count; ++purge)
    net.purge(at, purge_of_kind(scope, fmt::format("none-{}", purge)));
}

}  // namespace

TEST_CASE("a node that was cut off loses only the pages that were named, however many purges it missed") {
  const auto scope = any_scope();
  const auto strength = GENERATE(Purge::Strength::hard, Purge::Strength::soft);
  Overlay net({.limits = {.link_timeout = 6h, .purge_log = kKiB}});
  const Versions versions(net);
  for (const char* page : {"/x", "/y"}) net.get("edge", page);
  net.cut("origin", "core");
  net.purge("origin", purge_of_kind(scope, "x", strength));
  purge_strangers(net, "origin", scope, 100);
  net.mend("origin", "core");
  net.advance(1s);
  CHECK(net.get("edge", "/x").head->outcome ==
        (strength == Purge::Strength::hard ? Outcome::fetched : Outcome::revalidated));
  CHECK(net.get("edge", "/y").head->outcome == Outcome::hit);
}

TEST_CASE("a fetch is stored unless one of the purges that overtook it named its page") {
  const auto scope = any_scope();
  auto [plan, via] = alone_or_on_a_path();
  plan.limits.purge_log = kKiB;
  Overlay net(plan);
  Versions versions(net);
  versions.delay = [] { return 5s; };
  for (const char* page : {"/x", "/y"}) net.ask(via, page);
  net.advance(1s);
  net.purge("origin", purge_of_kind(scope, "x"));
  purge_strangers(net, "origin", scope, 100);
  net.advance(10s);
  CHECK(net.holders("/x").empty());
  CHECK(net.holders("/y").size() == 1);
}

TEST_CASE("a body that arrives during thousands of purges is judged by all of them") {
  Overlay net({.links = "origin-edge",
               .caches = {{"edge", 64 * kMiB}},
               .limits = {.link_timeout = 6h, .purge_log = kKiB}});
  net.server = [](const http::Request& request) {
    return Served{
        {{"Cache-Control", "max-age=60"}, {"Cache-Tag", "tag-" + std::string(request.target().substr(1))}},
        pattern(kMiB)};
  };
  const Asked& named = net.ask("edge", "/x");
  const Asked& other = net.ask("edge", "/y");
  while (!named.head || !other.head) net.advance(100us);
  REQUIRE_FALSE((named.whole || other.whole));
  net.purge("edge", purge_of_kind(Purge::Scope::tag, "x"));
  purge_strangers(net, "edge", Purge::Scope::tag, 5000);
  net.advance(1s);
  CHECK(net.holders("/x").empty());
  CHECK(net.holders("/y") == Names{"edge"});
}

TEST_CASE("requests share a fetch while tags are purged, and those after a purge of its own share another") {
  const auto [plan, via] = alone_or_on_a_path();
  Overlay net(plan);
  Versions versions(net);
  versions.delay = [] { return 2s; };
  std::vector<const Asked*> early;
  std::vector<const Asked*> late;
  const auto ask_among_purges = [&, &at = via](std::vector<const Asked*>& asked) {
    for (int request = 0; request < 10; ++request) {
      asked.push_back(&net.ask(at, "/x"));
      net.advance(10ms);
      purge_strangers(net, "origin", Purge::Scope::tag, 3);
      net.advance(10ms);
    }
  };
  ask_among_purges(early);
  versions.of["/x"] = 1;
  net.purge(via, purge_of_kind(Purge::Scope::tag, "x"));
  ask_among_purges(late);
  net.advance(10s);
  for (const Asked* asked : early) CHECK(asked->body == "0");
  for (const Asked* asked : late) CHECK(asked->body == "1");
  CHECK(net.served.size() == 2);
}

TEST_CASE("a run of writes to one URL shares its floods, and a slow download of another is stored") {
  auto [plan, via] = alone_or_on_a_path();
  // A path takes three times as long for each write, so it gets fewer, and a log that they overflow.
  const int writes = via == "origin" ? 12'000 : 300;
  if (via != "origin") plan.limits.purge_log = kKiB;
  Overlay net(plan);
  Versions versions(net);
  versions.delay = [&] { return net.served.size() == 1 ? 10s : 0s; };
  Asked& download = net.ask(via, "/film");
  net.advance(1s);
  const auto before = net.count(via, Counter::purges);
  const Time start = net.now();
  for (int write = 0; write < writes; ++write) net.get(via, "/form", {}, "POST");
  const auto seconds = static_cast<std::uint64_t>((net.now() - start) / 1s);
  REQUIRE_FALSE(download.is_over());
  CHECK(net.count(via, Counter::purges) - before <= seconds + 1);
  net.wait(download);
  CHECK(net.holders("/film").size() == 1);
}

TEST_CASE("a read within a run of writes is purged by the next write, however it is spelt or keyed") {
  const std::string read = GENERATE("/x", "/%78", "/x?utm=1");
  const std::string written = GENERATE("/x", "/x?utm=1");
  Overlay net({.links = "origin-core core-edge1 core-edge2", .rules = lua(R"(return { name = 'plain',
    on_client_request = function(request) request:ignore_query('utm') end })")});
  int version = 0;
  net.server = [&](const http::Request& request) {
    return request.is_get() ? Served{.body = std::to_string(version)} : (++version, Served{.fields = {}});
  };
  for (int round = 0; round < 3; ++round) {
    for (int write = 0; write < 2; ++write) net.get("edge1", written, {}, "POST");
    CHECK(net.get("edge2", read).body == std::to_string(version));
    CHECK(net.get("edge2", read).head->outcome == Outcome::hit);
  }
}

TEST_CASE("the answer to a POST stands for its page, unless a write that shared a flood has overtaken it") {
  const bool is_overtaken = GENERATE(false, true);
  Overlay net;
  net.server = [](const http::Request& request) {
    if (request.method != "POST") return Served{.fields = {}};
    return Served{.fields = {{"Cache-Control", "max-age=60"}, {"Content-Location", "/x"}}, .delay = 100ms};
  };
  net.get("edge", "/x", {}, "PUT");
  net.advance(10ms);
  Asked& post = net.ask("edge", "/x", {}, "POST");
  net.advance(10ms);
  if (is_overtaken) net.get("edge", "/x", {}, "PUT");
  net.wait(post);
  CHECK(net.holders("/x").empty() == is_overtaken);
}

TEST_CASE("a 304 with new tags does not bring back a page that was purged by an old one") {
  Overlay net;
  net.server = [](const http::Request& request) {
    const bool validates = request.fields.has("If-None-Match");
    return Served{
        {{"Cache-Control", "max-age=5"}, {"ETag", "\"1\""}, {"Cache-Tag", validates ? "tag-new" : "tag-old"}},
        "page",
        validates ? 304U : 200U,
        1s};
  };
  net.get("edge", "/x");
  net.advance(10s);
  Asked& validation = net.ask("edge", "/x");
  net.advance(100ms);
  net.purge("origin", purge_of_kind(Purge::Scope::tag, "old"));
  net.wait(validation);
  CHECK(net.holders("/x").empty());
}

TEST_CASE("a purge of a tag leaves other sites' pages, and the other tags of its own, as they were") {
  Overlay net({.links = "origin1-core origin2-core core-edge",
               .sites = {{"origin1", "a.test"}, {"origin2", "b.test"}}});
  net.server = [](const http::Request& request) {
    const char* tags = request.target() == "/both" ? "one, two,,one" : "two\tthree";
    return Served{{{"Cache-Control", "max-age=60"}, {"Surrogate-Key", tags}}};
  };
  for (const char* page : {"a.test/both", "a.test/two", "b.test/both"}) net.get("edge", page);
  const auto copies = [&](const char* tag, std::uint64_t id) {
    return net.node("core")
        .purge({.scope = Purge::Scope::tag, .site = "a.test", .subject = tag, .id = id})
        .at("a.test");
  };
  CHECK(copies("one", 1) == 1);
  CHECK(copies("two", 2) == 1);
  CHECK(copies("three", 3) == 0);
  CHECK(net.holders("b.test/both") == Names{"core"});
}
