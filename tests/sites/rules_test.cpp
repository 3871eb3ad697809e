// Rules on real nodes, and the commands that go with them.
#include <fmt/core.h>

#include "tests/sites/site.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

constexpr const char* kShop = R"(return {
  name = "shop",
  on_client_request = function(request)
    request:drop_query("utm_*", "gclid")
    if request.path == "/old" then return request:redirect("/new", 301) end
    if request.path == "/admin" and not request:client_in("10.0.0.0/8") then return request:respond(403, "no") end
    if request.path == "/fault" then error("a secret") end
    if request:cookie("session") then return request:pass() end
    request:set_header("Cookie", nil)
  end,
  on_server_response = function(request, response)
    if response.status == 200 then response.ttl = 3600 end
    response:add_tag("shop")
  end,
  on_client_response = function(request, response)
    response:set_header("X-Frame-Options", "DENY")
    response:set_header("X-For", request:header("User"))
    assert(not request:header("Break"))
  end,
})";

}  // namespace

TEST_CASE("rules decide at a lone node and across a path, for hits and misses alike") {
  const Scratch scratch;
  const std::string file = scratch.write("shop.lua", kShop);
  Origin origin(echo("Hopcache-Control: shared\r\nHopcache-Like: 1\r\n"));
  Layout layout = either_layout();
  layout.threads = GENERATE(1U, 2U);
  layout.lone_arguments = {"--rules", file};
  layout.sites = fmt::format("'*' = {{ server = '{}', rules = '{}' }}", origin.url(), file);
  const Cluster cluster(origin.url(), layout);
  const Address& edge = cluster.edge();

  const Message miss = get(edge, "/a?gclid=1&p=2", "Cookie: _ga=1\r\nUser: ann\r\n");
  const Message hit = get(edge, "/a?p=2&utm_id=3", "User: bob\r\n");
  CHECK_THAT(miss.body, Catch::StartsWith("GET /a?p=2 ") && !Contains("Cookie"));
  CHECK(hit.was_hit());
  CHECK(miss.field("X-For") + hit.field("X-For") + hit.field("X-Frame-Options") == "annbobDENY");
  for (const Message& answer : {miss, hit}) {
    CHECK(answer.field("Hopcache-Like") == "1");
    CHECK_THAT(answer.head,
               !Contains("Hopcache-Control") && !Contains("Hopcache-Ta") && !Contains("Cache-Control"));
  }
  const Message member = get(edge, "/a?p=2", "Cookie: session=1\r\n");
  CHECK_THAT(member.body, Contains("Cookie: session=1"));
  CHECK_THAT(member.field("Cache-Status"), Catch::EndsWith("fwd=bypass;detail=pass"));
  CHECK(get(edge, "/old").field("Location") == "/new");
  CHECK(get(edge, "/x/../admin").status() == 403);

  for (const Message& fault :
       {get(edge, "/fault"), get(edge, "/a?p=2", "Break: 1\r\n"), get(edge, "/b", "Break: 1\r\n")}) {
    CHECK(fault.status() == 503);
    CHECK_THAT(fault.body, !Contains("secret"));
  }
  CHECK(get(edge, "/a?p=2").was_hit());
  CHECK(cluster.command({"purge", "--tag", "shop"}).status == 0);
  CHECK_FALSE(get(edge, "/a?p=2").was_hit());
  CHECK(eventually([&] { return cluster.access_log().find(" pass\n") != std::string::npos; }));
}

TEST_CASE("loaded rules are signed, outlast a restart, and can be rolled back") {
  Origin origin(echo(""));
  Cluster cluster(origin.url(), {.with_keys = true});
  const std::string file = cluster.scratch().write("shop.lua", kShop);
  const Ran broken =
      cluster.command({"load", "--rules", cluster.scratch().write("bad.lua", "return {\nname = 'x',,}")});
  CHECK(broken.status == 1);
  CHECK_THAT(broken.errors, Contains("bad.lua:2:"));
  CHECK_THAT(cluster.command({"load", file}).errors, Contains("give the file with --rules"));
  CHECK_THAT(cluster.command({"load", "wordpress"}).errors, Contains("use --rules wordpress"));
  CHECK(cluster.status("edge").deployment.version == 0);

  CHECK_THAT(cluster.command({"load", "--rules", file}).output, Contains("for * on 3 of 3 nodes"));
  CHECK(cluster.command({"load", "edge"}).status == 0);
  cluster.restart();
  CHECK(get(cluster.edge(), "/old").status() == 301);
  CHECK(cluster.command({"load", "--rules", "standard", "--set", "ttl=60"}).status == 0);
  CHECK(get(cluster.edge(), "/old").status() == 200);
  CHECK(get(cluster.edge(), "/old?fbclid=1").was_hit());
  CHECK_THAT(cluster.command({"status"}).output, Contains("site * has the rules standard"));
  CHECK_THAT(cluster.command({"rollback"}).output, Contains("rules shop"));
  CHECK(get(cluster.edge(), "/old").status() == 301);
}

TEST_CASE("explain tells the key, what the rules did, and each node's reason") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(
        response(asked.first_line().find("/mine") != std::string::npos ? "Cache-Control: private\r\n" : ""));
  });
  const Cluster cluster(
      origin.url(),
      {.edge_cache = "0", .sites = "'site.test' = { server = '" + origin.url() + "', rules = 'wordpress' }"});
  const auto explain = [&](Arguments arguments) {
    arguments.insert(arguments.begin(), "explain");
    return cluster.command(arguments).output;
  };
  CHECK_THAT(explain({"http://site.test/a?gclid=1"}),
             Contains("200: a miss (absent)") && Contains("dropped gclid from the query") &&
                 Contains("The key is site.test/a\n") && Contains("gave it a lifetime of 600 s") &&
                 Contains("It stored the page, with a lifetime of 600 s") && Contains("It has no cache"));
  CHECK_THAT(explain({"site.test/a"}), Contains("200: a hit at core"));
  CHECK_THAT(explain({"/a", "-H", "Cookie: wordpress_logged_in_1=x", "--via", "core"}),
             Contains("because the site's rules pass it"));
  CHECK_THAT(explain({"/mine"}), Contains("did not store the page, because the server marks it private") &&
                                     Contains("Cache-Control: private"));
}
