// A site's rules across an overlay, on virtual time.
#include <catch2/catch.hpp>

#include "capsules/misses.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;
using ee::Reason;

namespace {

ee::CodePtr site_rules(const std::string& on_request, const std::string& on_response = "") {
  return lua("return {name = 'r', on_client_request = function(request) " + on_request +
             " end, on_server_response = function(request, response) " + on_response + " end}");
}

}  // namespace

TEST_CASE("a lifetime from the rules holds through validation, which they see merged") {
  const std::string links = GENERATE("origin-core core-edge", "origin-upper upper-core core-edge");
  Overlay net(
      {.links = links,
       .rules = site_rules(
           "",
           "if response:header('Content-Type'):find('html') then response.ttl = 100 end "
           "if response:header('Short') then response.ttl = 5 end response:add_header('Seen', '1')")});
  bool is_short = false;
  net.server = [&](const http::Request& request) {
    if (!request.terms.conditional)
      return Served{{{"Content-Type", "text/html"}, {"ETag", "\"1\""}, {"Cache-Control", "max-age=1"}}};
    return Served{{{"ETag", "\"1\""}, {is_short ? "Short" : "Long", "1"}}, "", 304};
  };
  const auto requests_after = [&](Duration pause) {
    net.advance(pause);
    const Asked& asked = net.get("edge", "/a");
    CHECK(asked.body == "page");
    CHECK(asked.field("Cache-Control") == "max-age=1");
    CHECK(asked.head->http->fields.members("Seen").size() == 1);
    return net.served.size();
  };
  CHECK(requests_after(0s) == 1);
  CHECK(requests_after(99s) == 1);
  CHECK(requests_after(2s) == 2);
  CHECK(requests_after(99s) == 2);
  is_short = true;
  CHECK(requests_after(2s) == 3);
  CHECK(requests_after(6s) == 4);
  net.load_rules("edge", lua("return {name = 'none'}"));
  CHECK(requests_after(6s) == 5);
  CHECK(requests_after(2s) == 6);
}

TEST_CASE("a request that passes reads no cache, fills none and shares no fetch") {
  Overlay net({.rules = site_rules("if request:cookie('member') then request:pass() end")});
  net.server = [](const http::Request& request) {
    return Served{.body = std::string(request.fields.find("Cookie").value_or("all")), .delay = 10ms};
  };
  for (int round = 0; round < 2; ++round) {
    Asked& member = net.ask("edge", "/a", {{"Cookie", "member=1"}});
    CHECK(net.get("edge", "/a").body == "all");
    CHECK(net.wait(member).body == "member=1");
    CHECK(member.head->reason == Reason::passed);
  }
  CHECK(net.served.size() == 3);
}

TEST_CASE("a purge by URL finds a page whatever key the rules gave it") {
  const auto [change, fetched, purged] = GENERATE(table<std::string, std::string, std::string>({
      {"request:add_to_key(request:header('Device'))", "/a", "/a"},
      {"request:drop_query('utm_*')", "/a?utm_x=1", "/a"},
      {"request:drop_query('utm_*')", "/a", "/a?utm_x=2"},
      {"request:ignore_query('s') request:add_to_key('x')", "/a?s=1", "/a?s=2"},
      {"request.path = request.path:lower()", "/Aa", "/aA"},
      {"request.path = '/' .. (request:header('Device') or 'desk') .. request.path", "/a", "/a"},
  }));
  const std::string host = GENERATE("", "site.test");
  INFO(change);
  Overlay net({.sites = {{"origin", "site.test"}}, .rules = site_rules(change)});
  const auto get = [&](const std::string& target) {
    net.get("edge", "site.test" + target, {{"Device", "phone"}});
  };
  for (const std::string& target : {fetched, fetched, std::string("/other")}) get(target);
  REQUIRE(net.served.size() == 2);
  net.purge("origin", {.subject = host + purged});
  net.advance(10ms);
  for (const std::string& target : {fetched, std::string("/other")}) get(target);
  CHECK(net.served.size() == 3);
}

TEST_CASE("the rules' tags can be purged") {
  Overlay net({.rules = site_rules("", "response:add_tag('all', request.path:sub(2))")});
  for (const char* page : {"/a", "/b"}) net.get("edge", page);
  net.purge("edge", {.scope = ee::Purge::Scope::tag, .subject = "a"});
  net.advance(10ms);
  CHECK(net.holders("/a").empty());
  CHECK(net.holders("/b") == Names{"core"});
}

TEST_CASE("rules fail closed, for one request, and are never switched off") {
  Overlay net({.rules = site_rules("assert(request.path ~= '/up')", "assert(request.path ~= '/down')")});
  for (int time = 0; time < 10; ++time) {
    CHECK(net.get("edge", "/up").status() == 503);
    CHECK(net.get("edge", "/down").status() == 503);
  }
  CHECK(net.get("edge", "/fine").status() == 200);
  CHECK(net.total(Counter::failed_rules) == 20);
  CHECK(net.holders("/down").empty());
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a node serves nothing of a site until it has the rules") {
  Overlay net({.absent = {"edge"}, .rules = site_rules("request:respond(403, 'no')")});
  bool loses_code = true;
  net.tap = [&](const std::string&, const std::string& to, ee::Capsule& capsule) {
    return !(loses_code && to == "edge" && std::holds_alternative<ee::CodeReply>(capsule));
  };
  net.start("edge");
  CHECK(net.get("edge", "/a").status() == 503);
  CHECK(net.status("edge").rules.at("*").is_lacking);
  loses_code = false;
  net.advance(10s);
  CHECK(net.get("edge", "/a").body == "no");
  CHECK(net.served.empty());
}

TEST_CASE("a request that has missed the rules is not stored while they spread, and is refused later") {
  Overlay net;
  net.server = [](const http::Request&) { return Served{{}}; };
  net.tap = [](const std::string&, const std::string& to, ee::Capsule& capsule) {
    return to != "edge" || !std::holds_alternative<ee::Deployment>(capsule);
  };
  net.load_rules("origin", site_rules("request:pass()", "response.ttl = 60"));
  net.advance(1s);
  CHECK(net.get("edge", "/a", {{"Cookie", "member=1"}}).status() == 200);
  CHECK(net.holders("/a").empty());
  net.advance(10s);
  CHECK(net.get("edge", "/a").status() == 503);
}

TEST_CASE("every miss has its reason") {
  const auto [fields, asked, status, reason] = GENERATE(table<http::Fields, http::Fields, unsigned, Reason>({
      {{{"Cache-Control", "max-age=60"}}, {}, 200, Reason::absent},
      {{{"Cache-Control", "private"}}, {}, 200, Reason::is_private},
      {{{"Cache-Control", "no-store"}}, {}, 200, Reason::no_store},
      {{}, {}, 200, Reason::no_lifetime},
      {{}, {}, 302, Reason::status},
      {{{"Set-Cookie", "a=1"}, {"ETag", "\"1\""}}, {}, 200, Reason::set_cookie},
      {{{"Cache-Control", "max-age=60"}, {"Vary", "*"}}, {}, 200, Reason::vary},
      {{{"Cache-Control", "max-age=60"}}, {{"Authorization", "Basic eA=="}}, 200, Reason::authorization},
  }));
  Overlay net;
  net.server = [&](const http::Request&) { return Served{fields, "page", status}; };
  CHECK(net.get("edge", "/a", asked).head->reason == reason);
}

TEST_CASE("a miss beside a copy, and one that no node keeps, have theirs") {
  Overlay net({.caches = {{"core", 100 * kKiB}}});
  net.server = [](const http::Request& request) {
    return Served{{{"Cache-Control", "max-age=60"}, {"Vary", "Cookie"}},
                  pattern(request.target() == "/large" ? 200'000 : 10)};
  };
  net.get("edge", "/a");
  CHECK(net.get("edge", "/a").head->reason == Reason::none);
  CHECK(net.get("edge", "/a", {{"Cookie", "a"}}).head->reason == Reason::other_variant);
  CHECK(net.get("edge", "/a", {{"Cache-Control", "no-cache"}}).head->reason == Reason::request);
  CHECK(net.get("edge", "/large").head->reason == Reason::too_large);
  net.advance(61s);
  CHECK(net.get("edge", "/a").head->reason == Reason::expired);
  net.load("edge", shipped("none"));
  net.advance(1s);
  CHECK(net.get("edge", "/b").head->reason == Reason::not_placed);
}

TEST_CASE("the most missed page stands out among many that are missed once") {
  capsules::Misses misses;
  for (int i = 0; i < 10'000; ++i) misses.note(i % 10 == 0 ? "busy" : std::to_string(i), Reason::no_store);
  const capsules::MissedPage first = misses.most(1).at(0);
  CHECK(first.key == "busy");
  CHECK(first.misses <= 1000);
  CHECK(first.misses >= 1000 - 10'000 / capsules::Misses::kMostPages);
  CHECK(misses.most(1000).size() <= capsules::Misses::kMostPages);
}

TEST_CASE("a wildcard site serves the hosts under it that no other names") {
  Overlay net({.links = "origin1-core origin2-core origin3-core core-edge",
               .sites = {{"origin1", "*.a.test"}, {"origin2", "*.b.a.test"}, {"origin3", "x.a.test"}}});
  CHECK(net.get("edge", "p.q.a.test:8080/").answered_by() == "origin1");
  CHECK(net.get("edge", "p.b.a.test/").answered_by() == "origin2");
  CHECK(net.get("edge", "x.a.test/").answered_by() == "origin3");
  CHECK(net.get("edge", "a.test/").status() == 502);
}

TEST_CASE("an idempotent request goes on to another origin node when a server fails it") {
  Overlay net({.links = "origin1-core origin2-core:5 core-edge"});
  net.server = [&](const http::Request&) {
    return net.served.back().destination == "origin1" ? Served{.fails_after = 0} : Served{};
  };
  CHECK(net.get("edge", "/a").answered_by() == "origin2");
  CHECK(net.get("edge", "/b", {}, "POST").status() == 502);
  CHECK(net.served.size() == 3);
  CHECK(net.leftovers() == 0);
}
