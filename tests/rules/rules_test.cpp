// The Lua of a site's rules, on single messages.
#include "rules/rules.hpp"

#include <catch2/catch.hpp>

#include "base/network.hpp"
#include "http/freshness.hpp"
#include "http/storage.hpp"
#include "rules/shipped.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

struct Ruled {
  http::Request request;
  rules::Judgement verdict;
  std::string header(std::string_view name) const {
    return std::string(request.fields.find(name).value_or("none"));
  }
};

Ruled rule(const ee::CodePtr& code, const std::string& target, http::Fields fields = {},
           const char* method = "GET") {
  const lab::VirtualClock clock;
  rules::Rules rules(code, {}, clock, nullptr);
  Ruled ruled{*http::make_request(method, "h", target, std::move(fields))};
  ruled.verdict = rules.on_client_request(ruled.request, "10.1.2.3");
  return ruled;
}

ee::CodePtr on_request(const std::string& body) {
  return lua("return {name = 'r', on_client_request = function(request)\n" + body + "\nend}");
}

http::ResponseTerms rules_after(const std::string& body, http::Fields given, unsigned status = 200) {
  const lab::VirtualClock clock;
  rules::Rules rules(
      lua("return {name = 'r', on_server_response = function(request, response)\n" + body + "\nend}"), {},
      clock, nullptr);
  http::Overrides overrides;
  rules.on_server_response(*http::make_request("GET", "h", "/", {}),
                           *http::make_response(status, "", given, 0), given, overrides);
  given.add(http::kOverridesField, overrides.text());
  return http::response_terms(status, given);
}

}  // namespace

TEST_CASE("rules change the target and the key, each by itself") {
  const auto [body, given, target, key] = GENERATE(table<std::string, std::string, std::string, std::string>({
      {"", "/a?b=1", "/a?b=1", "h/a?b=1"},
      {"request:drop_query('utm_*', 'gclid')", "/a?utm_x=1&b=2&gclid&xgclid=3", "/a?b=2&xgclid=3",
       "h/a?b=2&xgclid=3"},
      {"request:drop_query('utm_* gclid')", "/a?gclid=1", "/a", "h/a"},
      {"request:keep_query('id')", "/a?x=1&id=2", "/a?id=2", "h/a?id=2"},
      {"request:sort_query()", "/a?z=1&a=2&z=0", "/a?a=2&z=1&z=0", "h/a?a=2&z=1&z=0"},
      {"request:ignore_query('s')", "/a?s=1&b=2", "/a?s=1&b=2", "h/a?b=2"},
      {"request.path = '/new page?'", "/a?b", "/new%20page%3F?b", "h/new%20page%3F?b"},
      {"request.query = nil", "/a?b", "/a", "h/a"},
      {"request:set_key(request.path:lower())", "/A?b", "/A?b", "h/a"},
      {"request:add_to_key('x,y') request:add_to_key(nil)", "/a", "/a", "h/a#x%2Cy,%"},
      {"request:use_servers('api')", "/a", "/a", "h/a#@api"},
      // A client cannot write the key that the rules give to another.
      {"", "/a#@api", "/a#@api", "h/a#@api#"},
      {"request.path = regex.replace(request.path, [[^/old/(\\d+)]], [[/new/\\1]])", "/old/12/x", "/new/12/x",
       "h/new/12/x"},
  }));
  INFO(body);
  const Ruled ruled = rule(on_request(body), given);
  CHECK(ruled.request.target() == target);
  CHECK(ruled.request.key == key);
  CHECK(ruled.request.key_hash == quick_hash(key));
}

TEST_CASE("rules read a request, and see its path in the usual spelling") {
  const auto read = [](const std::string& expression, const std::string& target = "/") {
    return rule(on_request("request:respond(200, tostring(" + expression + "))"), target,
                {{"Cookie", "a=1; empty="}, {"Cookie", "sess_9=x=y"}, {"X-Forwarded-Proto", "https"}})
        .verdict.answer.value()
        .body;
  };
  CHECK(read("request.method .. request.host .. request.scheme .. request.client") == "GEThhttps10.1.2.3");
  CHECK(read("request.path", "/static/../%61dmin?x") == "/admin");
  CHECK(read("request.target", "/static/../%61dmin?x") == "/static/../%61dmin?x");
  CHECK(read("request:query_value('q')", "/?a&q=x%26+y") == "x& y");
  CHECK(read("request:query_value('q')", "/?qq=1") == "nil");
  CHECK(read("request:cookie('sess_*')") == "x=y");
  CHECK(read("request:cookie('b', 'empty')").empty());
  CHECK(read("request:cookie('')") == "nil");
  CHECK(read("request:header('cookie')") == "a=1; empty=; sess_9=x=y");
  CHECK(read("request:client_in('::1', '10.0.0.0/8')") == "true");
  CHECK(read("request:client_in('10.1.2.4/31')") == "false");
  CHECK(read("select(2, regex.match('a.PNG', [[(?i)\\.(png|css)$]]))") == "PNG");
}

TEST_CASE("a client's text cannot break out of a header or a target") {
  const std::string target = "/?to=a%0D%0ASet-Cookie:%20x";
  for (const char* body : {"request:set_header('X', request:query_value('to'))",
                           "request:add_header('X', request:query_value('to'))",
                           "request:respond(200, '', {X = request:query_value('to')})"})
    CHECK_THROWS_WITH(rule(on_request(body), target), Contains(":2: the value for X has a line break"));
  CHECK_THROWS_WITH(rule(on_request("request:set_header(request:query_value('to'), 'x')"), target),
                    Contains("not the name of a header"));
  CHECK(
      rule(on_request("request:redirect(request:query_value('to'))"), target).verdict.answer->fields.wire() ==
      "Location: a%0D%0ASet-Cookie:%20x\r\n");
  CHECK(rule(on_request("request.query = request:query_value('to')"), target).request.target() ==
        "/?a%0D%0ASet-Cookie:%20x");
  for (const std::string name : {"Content-Length", "Transfer-Encoding", "Host", "Hopcache-Control"})
    CHECK_THROWS_WITH(rule(on_request("request:set_header('" + name + "', '1')"), "/"),
                      Contains("rules cannot change " + name));
}

TEST_CASE("a newcomer's slips in rules are named, with their lines") {
  const auto [source, complaint] = GENERATE(table<std::string, std::string>({
      {"return {name = 'r',\non_client_requets = function() end}", ":2: unknown hook 'on_client_requets'"},
      {"return {name = 'r',\nclient_request = function() end}", ":2: unknown hook 'client_request'"},
      {"return {name = 'r',\non_data = function() end}", "that one is a heuristic's"},
      {"return {on_client_request = function() end}", "needs a name"},
      {"return {name = 'r', on_client_request = function(r)\nr.pass() end}",
       ":2: call it with a colon: request:pass"},
      {"return {name = 'r', on_client_request = function(r)\nreturn r.headers.Cookie end}",
       "did you mean 'header'"},
      {"return {name = 'r', on_client_request = function(r)\nr.method = 'PUT' end}",
       "method cannot be changed"},
      {"return {name = 'r', on_client_request = function(r)\nr:drop_query({'a'}) end}",
       "several with spaces between"},
      {"return {name = 'r', on_client_request = function(r)\nr:redirect(301, '/') end}",
       "a URL, and then the status"},
      {"return {name = 'r', on_client_request = function(r)\nregex.match('', '(?=a)') end}",
       "needs backtracking"},
      {"return {name = 'r', on_client_request = function()\nwhile true do end end}", "over the limit"},
  }));
  CHECK_THROWS_WITH(rule(lua(source), "/"), Contains(complaint));
  CHECK_THROWS_WITH(rules_after("request:pass()", {}), Contains("pass works only in on_client_request"));
  CHECK_THROWS_WITH(rules_after("response.ttl = -1", {}), Contains("zero or more"));
}

TEST_CASE("rules keep nothing between requests") {
  const std::string keeping =
      GENERATE("seen = (seen or 0) + 1", "count = count + 1 local seen = count",
               "kept.n = (kept.n or 0) + 1 local seen = kept.n", "table.insert(kept, 1) local seen = #kept");
  const lab::VirtualClock clock;
  rules::Rules rules(
      lua("local count, kept = 0, {} return {name = 'r', on_client_request = function(request) " + keeping +
          " request:respond(200, tostring(seen)) end}"),
      {}, clock, nullptr);
  http::Request request = *http::make_request("GET", "h", "/", {});
  for (int time = 0; time < 3; ++time) CHECK(rules.on_client_request(request, "").answer->body == "1");
}

TEST_CASE("a lifetime from the rules overrules neither privacy nor a cookie, and sharing does") {
  const auto storable = [](const std::string& body, const http::Fields& fields) {
    return http::judge_sharing({}, rules_after(body, fields)) == http::Storable::yes;
  };
  for (const http::Fields& fields :
       {http::Fields{{"Cache-Control", "private"}}, http::Fields{{"Cache-Control", "no-store"}},
        http::Fields{{"Set-Cookie", "a=1"}}}) {
    CHECK_FALSE(storable("response.ttl = 60", fields));
    CHECK(storable("response.ttl = 60 response:share()", fields));
  }
  CHECK_FALSE(storable("response:pass()", {{"Cache-Control", "max-age=60"}}));
  CHECK(http::judge_reuse({}, rules_after("response.ttl = '2min'", {{"Cache-Control", "no-cache"}}), 119s) ==
        http::Reuse::fresh);
  CHECK(rules_after("response.ttl = response.ttl * 2", {{"Cache-Control", "max-age=5"}}).lifetime == 10s);
  const auto graced =
      rules_after("response.stale_while_revalidate = 9", {{"Cache-Control", "s-maxage=5, must-revalidate"}});
  CHECK(http::judge_reuse({}, graced, 13s) == http::Reuse::stale_while_revalidating);
  CHECK(http::judge_reuse({}, graced, 14s) == http::Reuse::validate);
}

TEST_CASE("the shipped rules pass members, and let all other visitors share") {
  const http::Fields tracked{{"Cookie", "_ga=GA1.1; _fbp=1; theme=dark"}};
  const Ruled standard = rule(rules::read_rules("standard"), "/a?utm_source=x&p=2&fbclid=y", tracked);
  CHECK(standard.request.key == "h/a?p=2");
  CHECK(standard.header("Cookie") == "theme=dark");
  CHECK(rule(rules::read_rules("standard", {{"pass", "sid theme"}}), "/", tracked).verdict.ruling.passes);
  CHECK(rule(rules::read_rules("standard", {{"ttl", "60"}}), "/", tracked).request.key == "h/#cookies");

  const auto wordpress = rules::read_rules("wordpress");
  const http::Fields member{{"Cookie", "_ga=1; wordpress_logged_in_0af=admin"}};
  CHECK(rule(wordpress, "/?p=1&gclid=2", tracked).header("Cookie") == "none");
  CHECK(rule(wordpress, "/", member).verdict.ruling.passes);
  CHECK_FALSE(rule(wordpress, "/wp-includes/css/a.css?ver=6", member).verdict.ruling.passes);
  CHECK(rule(wordpress, "/", tracked, "POST").header("Cookie") != "none");
  for (const char* target : {"/wp-admin/", "/blog/wp-login.php", "/wp-cron.php?x", "/?p=1&preview=true",
                             "/wp-content/../wp-admin/a.css"})
    CHECK(rule(wordpress, target).verdict.ruling.passes);

  const auto mediawiki = rules::read_rules("mediawiki");
  CHECK(rule(mediawiki, "/wiki/A", {{"Cookie", "my_wiki_session=1"}}).verdict.ruling.passes);
  CHECK(rule(mediawiki, "/wiki/A?fbclid=1", tracked).request.key == "h/wiki/A");
  CHECK(rule(mediawiki, "/w/index.php?title=A%20b").request.key.starts_with("h/w/index.php/A_b#"));
  CHECK_FALSE(rule(mediawiki, "/w/skins/a.svg", {{"Cookie", "my_wiki_session=1"}}).verdict.ruling.passes);
  CHECK(rule(mediawiki, "/w/index.php/skins/a.svg", {{"Cookie", "my_wiki_session=1"}}).verdict.ruling.passes);
}

TEST_CASE("addresses are matched against blocks") {
  const std::vector subnets{parse_subnet("192.168.1.77/25"), parse_subnet("fd00::/9")};
  for (const char* inside : {"192.168.1.0", "192.168.1.127:80", "::ffff:192.168.1.1", "[fd7f::1]:80"})
    CHECK(is_within(inside, subnets));
  for (const char* outside : {"192.168.1.128", "fd80::", "unknown", ""})
    CHECK_FALSE(is_within(outside, subnets));
  CHECK_FALSE(is_within("::1", std::vector{parse_subnet("0.0.0.0/0")}));
  for (const char* bad : {"10.0.0.0/33", "10.0.0/8", "example.org", "10.0.0.0/"})
    CHECK_THROWS(parse_subnet(bad));
}
