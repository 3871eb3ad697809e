// The shipped rules, and ordinary Lua, on real nodes.
#include <fmt/core.h>

#include "tests/sites/site.hpp"

using namespace hc;
using namespace hc::test;

namespace {

Layout either_layout_under(const std::string& rules, const Origin& origin) {
  Layout layout = either_layout();
  layout.lone_arguments = {"--rules", rules};
  layout.sites = fmt::format("'*' = {{ server = '{}', rules = '{}' }}", origin.url(), rules);
  return layout;
}

/// A shop whose answers show what it was sent, and have no lifetime but for its redirect.
void serve_shop(Peer& peer, Message& asked, int /*number*/) {
  const std::string line = asked.first_line();
  const std::string target = line.substr(4, line.rfind(' ') - 4);
  if (target == "/sale" || target.starts_with("/sale?")) {
    peer.send(response(kFresh + "Location: /sale/" + target.substr(5) + "\r\n", "", "301 Moved Permanently"));
  } else if (target.starts_with("/wp-json/")) {
    peer.send(response("Content-Type: application/json\r\n", asked.field("Cart-Token")));
  } else {
    peer.send(response("Content-Type: text/html\r\n", "for " + asked.field("Cookie")));
  }
}

}  // namespace

TEST_CASE("under the rules for WordPress, a shop keeps its carts, its reset form and its campaigns") {
  Origin origin(serve_shop);
  const Cluster cluster(origin.url(), either_layout_under("wordpress", origin));
  const Address& edge = cluster.edge();

  for (const std::string token : {"first", "second"})
    CHECK(get(edge, "/wp-json/wc/store/v1/cart", "Cart-Token: " + token + "\r\n").body == token);

  const std::string form = "/my-account/lost-password/?show-reset-form=true";
  CHECK(get(edge, form).body == "for ");
  CHECK(get(edge, form, "Cookie: wp-resetpass-0af=ann\r\n").body == "for wp-resetpass-0af=ann");
  CHECK(get(edge, form, "Cookie: _ga=1\r\n").was_hit());

  CHECK(get(edge, "/sale?utm_source=mail").field("Location") == "/sale/?utm_source=mail");
  const Message stored = get(edge, "/sale?utm_source=ads&gclid=1");
  CHECK(stored.was_hit());
  CHECK(stored.field("Location") == "/sale/?utm_source=ads&gclid=1");
  CHECK(get(edge, "/sale").field("Location") == "/sale/");
}

TEST_CASE("a redirect of the rules' own does not get back what they dropped") {
  const Scratch scratch;
  const std::string file =
      scratch.write("clean.lua", R"(return { name = "clean", on_client_request = function(request)
    request:drop_query("ref")
    request:redirect(request.target)
  end })");
  Origin origin(echo());
  const Cluster cluster(origin.url(), {.links = "", .lone_arguments = {"--rules", file}});
  CHECK(get(cluster.edge(), "/a?ref=1").field("Location") == "/a");
}

TEST_CASE("a campaign's link that the server redirects to https does not go in a circle") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(response("Location: https://" + asked.field("Host") + "/a\r\n", "", "301 Moved Permanently"));
  });
  const Cluster cluster(origin.url(), {.links = "", .lone_arguments = {"--rules", "standard"}});
  Client client(cluster.edge());
  client.send("GET /a?gclid=1 HTTP/1.1\r\nHost: " + cluster.edge().text() + "\r\n\r\n");
  CHECK(client.read().field("Location") == "https://" + cluster.edge().text() + "/a?gclid=1");
}

TEST_CASE("rules may loop over 60 cookies and 200 tags, and decode a URL") {
  const Scratch scratch;
  const std::string file = scratch.write("loops.lua", R"lua(return {
    name = "loops",
    on_client_request = function(request)
      local cookies = 0
      for _ in request:header("Cookie"):gmatch("([^=; ]+)=([^;]*)") do cookies = cookies + 1 end
      local query = request.query:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end)
      request:set_header("Seen", cookies .. " " .. query)
    end,
    on_server_response = function(_, response)
      for tag in response:header("Tags"):gmatch("[^,%s]+") do response:add_tag(tag) end
    end,
  })lua");
  std::string cookies;
  std::string tags;
  std::string query;
  for (int i = 0; i < 60; ++i) cookies += fmt::format("name{}={:040}; ", i, i);
  for (int i = 0; i < 200; ++i) tags += fmt::format("product-page-{}, ", i);
  for (int i = 0; i < 340; ++i) query += "%41";
  Origin origin(response(kFresh + "Tags: " + tags + "\r\n"));
  Layout layout = either_layout_under(file, origin);
  const Cluster cluster(origin.url(), layout);
  REQUIRE(get(cluster.edge(), "/?" + query, "Cookie: " + cookies + "\r\n").status() == 200);
  CHECK(origin.seen(1).field("Seen") == "60 " + std::string(340, 'A'));
}
