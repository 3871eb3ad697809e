// Servers and origin nodes that fail in awkward ways.
#include <fmt/core.h>

#include "extensions/proxy/health_tracker.hpp"
#include "tests/sites/site.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

ee::ServerHealth first_server(const Cluster& cluster) { return cluster.status("origin").servers.at(0); }

void answer_with_body(Peer& peer, Message& asked, int /*number*/) {
  peer.read_body(asked);
  peer.send(response("", asked.body));
}

bool is_health_check(const Message& asked) { return asked.field("User-Agent") == "hopcache-health"; }

}  // namespace

TEST_CASE("a server that fails at once attracts no traffic", "[http1]") {
  const std::string status = GENERATE("503 Service Unavailable", "500 Internal Server Error");
  Origin failing(response("", "no", status));
  Gate gate;
  const auto slow = [&](Peer& peer, Message&, int) {
    gate.wait();
    peer.send(response(""));
  };
  Origin one(slow);
  Origin other(slow);
  const Cluster cluster(
      "", {.sites = fmt::format("'*' = ['{}', '{}', '{}']", failing.url(), one.url(), other.url())});
  // The sound servers hold their requests, so the failing one always has the fewest in flight.
  std::list<Client> clients;
  const auto asked = [&] {
    std::uint64_t sum = 0;
    for (const ee::ServerHealth& server : cluster.status("origin").servers) sum += server.requests;
    return sum;
  };
  while (clients.size() < 12) {
    const std::uint64_t failed = first_server(cluster).requests;
    clients.emplace_back(cluster.edge()).send(request("/" + std::to_string(clients.size())));
    REQUIRE(eventually([&] { return asked() == clients.size(); }));
    if (first_server(cluster).requests > failed) CHECK(clients.back().read().body == "no");
  }
  CHECK(first_server(cluster).requests <= (status.starts_with("503") ? 2 : 6));
  CHECK(first_server(cluster).last_failure.ends_with(status.substr(0, 3)));
  gate.open();
}

TEST_CASE("a server that takes connections and never answers is readmitted only by an answer", "[http1]") {
  std::atomic<bool> is_mute = true;
  std::atomic<int> checks = 0;
  Origin mute([&](Peer& peer, Message& asked, int) {
    checks += is_health_check(asked) ? 1 : 0;
    if (!is_mute) peer.send(response(""));
  });
  Origin good(response(""));
  const bool clients_leave = GENERATE(false, true);
  const Cluster cluster(
      "", {.limits = {{"server_timeout", clients_leave ? "60s" : "300ms"}, {"connect_timeout", "500ms"}},
           .sites = fmt::format("'*' = ['{}', '{}']", mute.url(), good.url())});
  if (clients_leave) {
    Client client(cluster.edge());
    client.send(request("/"));
    REQUIRE(eventually([&] { return mute.requests() == 1; }));
    std::this_thread::sleep_for(600ms);
    client.reset();
  }
  REQUIRE(eventually([&] {
    if (!clients_leave) get(cluster.edge(), "/");
    return !first_server(cluster).is_up;
  }));
  if (clients_leave) return;
  const ee::ServerHealth ejected = first_server(cluster);
  REQUIRE(eventually([&] {
    const ee::ServerHealth now = first_server(cluster);
    REQUIRE_FALSE(now.is_up);
    return checks > 0 && now.failures > ejected.failures;
  }));
  is_mute = false;
  CHECK(eventually([&] { return first_server(cluster).is_up; }));
}

TEST_CASE("a server that passes its checks and fails its requests stays out for longer each time",
          "[http1]") {
  proxy::HealthTracker tracker;
  Time now;
  const auto seconds_out = [&] {
    tracker.note_failure(now);
    REQUIRE_FALSE(tracker.is_up());
    const Time ejected = now;
    for (tracker.note_good_check(now); !tracker.is_up(); tracker.note_good_check(now)) now += 1s;
    return (now - ejected) / 1s;
  };
  tracker.note_failure(now);
  for (const int expected : {0, 1, 3, 7, 15, 31, 31}) CHECK(seconds_out() == expected);
  tracker.note_answer();
  tracker.note_failure(now);
  CHECK(seconds_out() == 0);
}

TEST_CASE("a long POST goes to another server, or another origin node, if the first cannot be reached") {
  const Address unreachable = free_address();
  const SilentAddress silent(unreachable);
  Origin good(answer_with_body);
  const bool is_same_node = GENERATE(true, false);
  Cluster cluster("", {.links = "origin-edge edge-far far-spare",
                       .limits = {{"connect_timeout", "1s"}},
                       .sites = fmt::format("'*' = ['http://{}'{}]", unreachable.text(),
                                            is_same_node ? ", '" + good.url() + "'" : ""),
                       .by_hand = true});
  if (!is_same_node)
    edit(cluster, "[nodes.spare]\n", "[nodes.spare]\nsites = { '*' = '" + good.url() + "' }\n");
  cluster.restart();
  const std::string body = pattern(kMiB);
  Client client(cluster.edge());
  client.send(request("/", "Content-Length: 1048576\r\n", "POST") + body.substr(0, 1000));
  REQUIRE(eventually([&] { return first_server(cluster).requests == 1; }));
  client.send(body.substr(1000));
  const Message answer = client.read();
  CHECK(answer.status() == 200);
  CHECK((answer.body == body));
  CHECK(good.requests() == 1);
}

TEST_CASE("a POST that a server may have acted on goes to no other origin node") {
  Origin rude([](Peer& peer, Message&, int) { peer.reset(); });
  Origin good(answer_with_body);
  Cluster cluster(rude.url(), {.links = "origin-edge edge-far far-spare", .by_hand = true});
  edit(cluster, "[nodes.spare]\n", "[nodes.spare]\nsites = { '*' = '" + good.url() + "' }\n");
  cluster.restart();
  CHECK(get(cluster.edge(), "/", "Content-Length: 0\r\n", "POST").status() == 502);
  CHECK(good.requests() == 0);
}

TEST_CASE("the site of an origin node that is stopped and taken out of the file goes to the wildcard",
          "[http1]") {
  Origin general(response("", "general"));
  Origin special(response("", "special"));
  Cluster cluster(
      general.url(),
      {.links = "origin-core core-edge old-core", .limits = {{"reroute_timeout", "10ms"}}, .by_hand = true});
  const std::string sites = "sites = { 'site.test' = '" + special.url() + "' }\n";
  edit(cluster, "[nodes.old]\n", "[nodes.old]\n" + sites);
  std::map<std::string, std::unique_ptr<Process>> nodes;
  for (const char* name : {"origin", "core", "edge", "old"}) nodes[name] = cluster.start(name);
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  CHECK(get(cluster.edge(), "/").body == "special");
  nodes["old"]->child().stop();
  REQUIRE(eventually([&] { return !cluster.status("edge").routes.contains("old"); }));
  CHECK(get(cluster.edge(), "/").status() == 502);

  const std::string text = read_file(cluster.file(), kMiB);
  replace_file(cluster.file(), text.substr(0, text.find("[[links]]\nbetween = ['old'")));
  REQUIRE(cluster.command({"reload"}).status == 0);
  CHECK(get(cluster.edge(), "/").body == "general");
}
