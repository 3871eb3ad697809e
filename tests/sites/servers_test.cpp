// Several servers for one site.
#include <fmt/core.h>

#include "tests/sites/site.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

bool is_up(const Cluster& cluster, std::size_t server) {
  return cluster.status("origin").servers.at(server).is_up;
}

}  // namespace

TEST_CASE("two servers share the load, and no request fails when one is killed") {
  // The head and the body leave apart, so that the end can come between them.
  const auto in_two_parts = [](Peer& peer, Message&, int) {
    const std::string whole = response(kFresh);
    peer.send(whole.substr(0, whole.size() - 2));
    std::this_thread::sleep_for(1ms);
    peer.send(whole.substr(whole.size() - 2));
  };
  Origin stays(in_two_parts);
  std::optional<Origin> goes(in_two_parts);
  const Cluster cluster("", {.sites = fmt::format("'*' = ['{}', '{}']", stays.url(), goes->url())});
  for (int i = 0; i < 10; ++i) get(cluster.edge(), "/" + std::to_string(i));
  CHECK(goes->requests() == 5);

  SteadyTraffic traffic(cluster.edge());
  traffic.go_on();
  goes.reset();
  CHECK(eventually([&] { return !is_up(cluster, 1); }));
  traffic.go_on();
  CHECK(traffic.failure().empty());
  CHECK_THAT(cluster.command({"status"}).output, Contains("is down; it "));
}

TEST_CASE("a POST goes to another server only if the first was never reached") {
  Origin good(echo());
  Origin rude([](Peer& peer, Message&, int) { peer.reset(); });
  const bool is_reached = GENERATE(false, true);
  const Cluster cluster(
      "", {.sites = fmt::format("'*' = ['{}', '{}']",
                                is_reached ? rude.url() : "http://" + free_address().text(), good.url())});
  Client client(cluster.edge());
  client.send(request("/", "Content-Length: 4\r\n", "POST") + "body");
  CHECK(client.read().status() == (is_reached ? 502 : 200));
  CHECK(good.requests() == (is_reached ? 0 : 1));
}

TEST_CASE("a health check ejects a server and brings it back, and rules choose a group") {
  std::atomic<bool> is_well = true;
  const auto named = [&](const std::string& name) {
    return [&, name](Peer& peer, Message& asked, int) {
      const bool fails = asked.head.starts_with("GET /health") && name == "b" && !is_well;
      peer.send(response("", name, fails ? "503 Unwell" : "200 OK"));
    };
  };
  Origin a(named("a"));
  Origin b(named("b"));
  Origin api(named("api"));
  const Scratch scratch;
  const std::string rules =
      scratch.write("r.lua",
                    "return {name = 'r', on_client_request = function(request) "
                    "if request.query ~= '' then request:use_servers(request.query) end end}");
  const Cluster cluster(
      "",
      {.sites = fmt::format(
           "'*' = {{ server = ['{}', '{}'], health = '/health', rules = '{}', groups = {{ api = '{}' }} }}",
           a.url(), b.url(), rules, api.url())});
  const auto four = [&] {
    std::string names;
    for (int i = 0; i < 4; ++i) names += get(cluster.edge(), "/").body;
    std::ranges::sort(names);
    return names;
  };
  CHECK(get(cluster.edge(), "/?api").body == "api");
  CHECK_THAT(get(cluster.edge(), "/?apj").body, Contains("no such group"));
  is_well = false;
  REQUIRE(eventually([&] { return !is_up(cluster, 1); }));
  CHECK(four() == "aaaa");
  is_well = true;
  REQUIRE(eventually([&] { return is_up(cluster, 1); }));
  CHECK(four() == "aabb");
}

TEST_CASE("an origin node whose servers are down gives way to another") {
  Origin good(echo(""));
  Cluster cluster("http://" + free_address().text(),
                  {.links = "origin-edge edge-far far-spare", .by_hand = true});
  edit(cluster, "[nodes.spare]\n", "[nodes.spare]\nsites = { '*' = '" + good.url() + "' }\n");
  cluster.restart();
  for (int i = 0; i < 10; ++i) CHECK(get(cluster.edge(), "/").status() == 200);
  CHECK(cluster.status("origin").servers.at(0).requests < 5);
}
