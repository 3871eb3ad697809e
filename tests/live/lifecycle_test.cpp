// Nodes that stop, start again, or are of another release.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "overlay/mesh/frame.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

std::string heuristics(const Cluster& cluster) {
  std::string names;
  for (const status::Status& node : cluster.status()) names += node.heuristic.name + " ";
  return names;
}

/// Answers /slow with half of its body, and with the rest once it is released.
struct SlowOrigin {
  const std::string body = pattern(3 * kMiB);
  std::atomic<bool> released = false;
  Origin origin{[this](Peer& peer, Message& asked, int) {
    if (!asked.head.starts_with("GET /slow")) return void(peer.send(response("")));
    const std::string whole = response("", body);
    peer.send(whole.substr(0, 1000));
    eventually([this] { return released.load(); });
    peer.send(whole.substr(1000));
  }};
  ~SlowOrigin() { released = true; }
};

}  // namespace

TEST_CASE("a whole overlay comes back under its last load, unless its file has changed") {
  Cluster cluster("http://127.0.0.1:1");
  const std::string mine = cluster.scratch().write("mine.lua", "return { name = 'mine' }");
  cluster.command({"load", mine});
  cluster.command({"load", "none"});
  std::filesystem::remove(mine);
  cluster.restart();
  CHECK_THAT(cluster.process().output(), Contains("running none"));
  CHECK(heuristics(cluster) == "none none none ");
  cluster.command({"rollback"});
  CHECK(heuristics(cluster) == "mine mine mine ");

  const std::string text = read_file(cluster.file(), kMiB);
  cluster.scratch().write("testbed.toml", "heuristic = 'none'" + text.substr(text.find('\n')));
  cluster.restart();
  CHECK(heuristics(cluster) == "none none none ");
  cluster.scratch().write("testbed.toml", text);
  cluster.restart();
  CHECK(cluster.status("core").heuristic.name == "leave-copy-everywhere");
  CHECK(cluster.total("state_failures") + cluster.total("replays_refused") == 0);
}

TEST_CASE("changed parameters overrule a load too") {
  Cluster cluster("http://127.0.0.1:1", {.heuristic = "threshold-push"});
  cluster.command({"load", "none"});
  cluster.scratch().write("testbed.toml", read_file(cluster.file(), kMiB) + "[parameters]\nlet_go = false\n");
  cluster.restart();
  CHECK(cluster.status("core").heuristic.parameters.at("let_go") == "false");
}

TEST_CASE("a state file that cannot be used is named and kept, and the node runs on") {
  const Scratch folder;
  Cluster cluster("http://127.0.0.1:1", {.links = "", .lone_arguments = {"--state", folder.path()}});
  cluster.command({"load", "none"});
  cluster.restart();
  REQUIRE(heuristics(cluster) == "none ");
  const std::string good = read_file(folder.path() / "hopcache.state", kMiB);
  std::string flipped = good;
  flipped.back() ^= 1;
  int number = 0;
  for (const auto& [content, message] : std::vector<std::pair<std::string, std::string>>{
           {flipped, "it is damaged"},
           {good.substr(0, 30), "it is damaged"},
           {"", "it is damaged, or is not a node's state"},
           {"hopcache-state 2\nanything", "it has format 2, and this hopcache reads only format 1"}}) {
    const std::string file = folder.write("hopcache.state", content);
    cluster.restart();
    const std::string kept = fmt::format("{}.unread-{}", file, ++number);
    CHECK_THAT(cluster.process().errors(),
               Contains(fmt::format("{} cannot be used: {}; it is kept as {}", file, message, kept)));
    CHECK(read_file(kept, kMiB) == content);
    CHECK((heuristics(cluster) == "leave-copy-everywhere " && cluster.total("state_failures") == 1));
  }
  std::filesystem::create_directories(folder.path() / "hopcache.state/in-the-way");
  CHECK(cluster.command({"load", "none"}).status == 0);
  CHECK_THAT(cluster.process().errors(), Contains("a restart will not remember this deployment"));
}

TEST_CASE("a node that is told to stop finishes what is in flight, and no idle client holds it up") {
  const auto [name, with_keys] =
      GENERATE(table<std::string, bool>({{"edge", false}, {"core", true}, {"origin", false}, {"up", true}}));
  CAPTURE(name);
  SlowOrigin slow;
  Cluster cluster(slow.origin.url(), {.limits = {{"drain_timeout", "1h"}, {"idle_timeout", "1h"}},
                                      .threads = 2,
                                      .link_lines = "delay = '2ms'",
                                      .with_keys = with_keys});
  Client idle(cluster.edge());
  Client client(cluster.edge());
  client.send(request("/slow"));
  Message answer = client.read_head();

  kill(name == "up" ? cluster.process().child().pid() : static_cast<pid_t>(cluster.status(name).pid),
       SIGTERM);
  REQUIRE(says(cluster.process(), "draining"));
  const bool edge_leaves = name == "edge" || name == "up";
  CHECK_THROWS(Peer(edge_leaves ? cluster.edge() : cluster.overlay(name)));
  if (edge_leaves) CHECK(idle.has_closed());
  slow.released = true;
  client.read_body(answer);
  CHECK((answer.body == slow.body));
  CHECK(says(cluster.process(), (name == "up" ? "origin" : name) + " info: stopped"));
  if (name == "up") CHECK(cluster.process().finish().status == 0);
}

TEST_CASE("new requests go round a node that is draining") {
  SlowOrigin slow;
  Cluster cluster(slow.origin.url(),
                  {.links = "origin-a origin-b a-edge b-edge", .limits = {{"drain_timeout", "1h"}}});
  Client client(cluster.edge());
  client.send(request("/slow"));
  Message answer = client.read_head();
  const std::string relay = cluster.status("edge").routes.at("origin");
  kill(static_cast<pid_t>(cluster.status(relay).pid), SIGTERM);
  REQUIRE(eventually([&] { return cluster.status("edge").routes.at("origin") != relay; }));
  CHECK(get(cluster.edge(), "/x").status() == 200);
  CHECK(cluster.status(relay).counters.at("requests") == 1);
  slow.released = true;
  client.read_body(answer);
  CHECK((answer.body == slow.body));

  REQUIRE(says(cluster.process(), "node '" + relay + "' has ended with status 0"));
  const Process again({kHopcache, "node", "--testbed", cluster.file(), "--name", relay});
  CHECK(eventually([&] { return cluster.status("edge").routes.at("origin") == relay; }));
}

TEST_CASE("drain_timeout, or a second signal, cuts off what is left") {
  const bool by_signal = GENERATE(true, false);
  SlowOrigin slow;
  Cluster cluster(slow.origin.url(), {.links = GENERATE("", "origin-edge"),
                                      .limits = {{"drain_timeout", by_signal ? "1h" : "100ms"}}});
  Client client(cluster.edge());
  client.send(request("/slow"));
  Message answer = client.read_head();
  cluster.process().child().signal(SIGTERM);
  REQUIRE(says(cluster.process(), "draining"));
  if (by_signal) cluster.process().child().signal(SIGTERM);
  CHECK(cluster.process().child().wait(50s) == 0);
  client.read_body(answer);
  CHECK_FALSE(answer.whole);
}

TEST_CASE("another protocol version is named on both sides") {
  const std::string newer = mesh::encode(mesh::Hello{.protocol = 99, .sender = {"core"}}).head;
  const std::string words =
      fmt::format("speaks protocol version 99, and this node version {}", mesh::kProtocolVersion);
  const Cluster cluster("http://127.0.0.1:1", {.by_hand = true});
  io::Loop loop;
  std::list<Peer> callers;
  const io::Listener newer_core(loop, cluster.overlay("core"), [&](io::Accepted accepted) {
    callers.emplace_back(std::move(accepted.socket)).send(newer);
  });
  const auto serve_until = [&](const std::function<bool()>& done) {
    return eventually([&] { return loop.run_until(done, 10ms); });
  };

  Process shim({kHopcache, "get", "/x", "--testbed", cluster.file(), "--via", "core"});
  REQUIRE(serve_until([&] { return shim.child().status().has_value(); }));
  CHECK_THAT(shim.errors(), Contains("speaks protocol version 99, and this client version"));

  const Process edge({kHopcache, "node", "--testbed", cluster.file(), "--name", "edge"});
  CHECK(serve_until(
      [&] { return edge.errors().find("protocol_mismatches: node 'core' " + words) != std::string::npos; }));
  Peer caller(cluster.overlay("edge"));
  caller.send(newer);
  const mesh::Decoded reply = mesh::decode(caller.read_bytes(kKiB));
  REQUIRE(reply.status == mesh::Decoded::Status::frame);
  CHECK(std::get<mesh::Hello>(reply.frame).protocol == mesh::kProtocolVersion);
}

TEST_CASE("a node that has drained has left, and its link is not counted as lost") {
  const Origin origin(response(kFresh));
  Cluster cluster(origin.url(), {.link_lines = GENERATE("", "cost = 1e12")});
  kill(static_cast<pid_t>(cluster.status("edge").pid), SIGTERM);
  CHECK(says(cluster.process(), "edge has left"));
  CHECK(cluster.status("core").counters.at("links_lost") == 0);
  kill(static_cast<pid_t>(cluster.status("origin").pid), SIGKILL);
  CHECK(eventually([&] { return cluster.status("core").counters.at("links_lost") == 1; }));
}

TEST_CASE("up ends with the last of its nodes") {
  const Cluster cluster("http://127.0.0.1:1", {.by_hand = true});
  Process up({kHopcache, "up", cluster.file()});
  REQUIRE(eventually([&] { return up.output().starts_with("ready"); }));
  for (const status::Status& node : cluster.status()) kill(static_cast<pid_t>(node.pid), SIGKILL);
  const Ran ran = up.finish();
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Catch::Contains("it was the last"));
}
