// A node restarts in place.
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "tests/support/replicas.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// A successor is no child of the test, so it must be ended by its id.
struct Orphan {
  explicit Orphan(std::int64_t id) : pid(static_cast<pid_t>(id)) {}
  Orphan(const Orphan&) = delete;
  Orphan& operator=(const Orphan&) = delete;
  ~Orphan() { kill(pid, SIGKILL); }
  pid_t pid;
};

/// Holds the rest of /stream, and the answer to a POST, until its gate opens.
struct SlowServer {
  Gate gate;
  std::atomic<int> version = 1;
  Origin origin{[this](Peer& peer, Message& request, int /*number*/) {
    if (request.head.starts_with("GET /stream")) {
      peer.send("HTTP/1.1 200 OK\r\nCache-Control: no-store\r\nContent-Length: 2\r\n\r\n1");
      gate.wait();
      peer.send("2");
      return;
    }
    if (request.head.starts_with("POST")) gate.wait(), ++version;
    peer.send(response(kFresh, std::to_string(version)));
  }};
};

}  // namespace

TEST_CASE("a restart in place refuses nobody, keeps the disk, and lets a stream and a write finish") {
  SlowServer server;
  const Scratch scratch;
  const std::string disk = scratch.path() / "disk";
  const bool is_alone = GENERATE(true, false);
  Cluster cluster(server.origin.url(), {.links = is_alone ? "" : "origin-edge",
                                        .limits = {{"drain_timeout", "1min"}},
                                        .by_hand = !is_alone,
                                        .edge_lines = fmt::format("disk = '16MiB'\ndisk_path = '{}'\n", disk),
                                        .lone_arguments = {"--disk", "16MiB", "--disk-path", disk}});
  const auto origin = is_alone ? nullptr : cluster.start("origin");
  const auto edge = is_alone ? nullptr : cluster.start("edge");
  Process& old = is_alone ? cluster.process() : *edge;
  get(cluster.edge(), "/kept");
  get(cluster.edge(), "/written");
  Peer stream(cluster.edge());
  stream.send(request("/stream"));
  Message streamed = stream.read_head();
  Peer writer(cluster.edge());
  writer.send(request("/written", "Content-Length: 0\r\n", "POST"));
  REQUIRE(eventually([&] { return server.origin.requests() == 4; }));

  old.child().signal(SIGRTMIN);
  REQUIRE(eventually([&] {
    REQUIRE(get(cluster.edge(), "/other").status() == 200);
    return cluster.status("edge").pid != old.child().pid();
  }));
  const Orphan successor(cluster.status("edge").pid);
  REQUIRE(eventually([&] {
    return get(cluster.edge(), "/fresh").status() == 200 && !cluster.status("edge").disk->is_restoring;
  }));
  CHECK(get(cluster.edge(), "/kept").was_hit());
  CHECK(get(cluster.edge(), "/written").body == "1");

  server.gate.open();
  stream.read_body(streamed);
  CHECK((streamed.whole && streamed.body == "12"));
  CHECK(writer.read().status() == 200);
  CHECK(eventually([&] { return get(cluster.edge(), "/written").body == "2"; }));
  stream.reset();
  writer.reset();
  CHECK(old.child().wait(1min) == 0);
  CHECK(get(cluster.edge(), "/kept").was_hit());
}

TEST_CASE("a node that is asked thrice at once has one successor, which can restart while it still drains") {
  SlowServer server;
  Cluster cluster(server.origin.url(), {.links = "", .limits = {{"drain_timeout", "1min"}}});
  Peer stream(cluster.edge());
  stream.send(request("/stream"));
  Message streamed = stream.read_head();
  const auto successor_of = [&](pid_t pid) {
    for (int time = 0; time < 3; ++time) kill(pid, SIGRTMIN);
    REQUIRE(eventually([&] {
      REQUIRE(get(cluster.edge(), "/").status() == 200);
      return cluster.status("edge").pid != pid;
    }));
    return cluster.status("edge").pid;
  };
  const Orphan second(successor_of(cluster.process().child().pid()));
  const Orphan third(successor_of(second.pid));
  server.gate.open();
  stream.read_body(streamed);
  CHECK(streamed.body == "12");
  stream.reset();
  CHECK(cluster.process().child().wait(1min) == 0);
  for (int time = 0; time < 10; ++time) CHECK(cluster.status("edge").pid == third.pid);
}

TEST_CASE("a node goes on if its successor cannot start") {
  const Origin server(response(kFresh));
  const Scratch scratch;
  const std::string rules =
      scratch.write("rules.lua", "return { name = 'mine', on_client_request = function() end }");
  Cluster cluster(server.url(), {.links = "", .lone_arguments = {"--rules", rules}});
  scratch.write("rules.lua", "return {");
  cluster.process().child().signal(SIGRTMIN);
  CHECK(says(cluster.process(), "this one goes on"));
  CHECK(get(cluster.edge(), "/").status() == 200);
}

TEST_CASE("a replica restarts in place under its name, and tells systemd of its successor") {
  const Origin server(response(kFresh));
  Replicas replicas(server.url());
  const std::string path = replicas.scratch.path() / "notify";
  const io::Descriptor manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(static_cast<char*>(address.sun_path), sizeof address.sun_path - 1);
  REQUIRE(bind(manager.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
  setenv("NOTIFY_SOCKET", path.c_str(), 1);  // NOLINT(concurrency-mt-unsafe)
  replicas.form(2);
  unsetenv("NOTIFY_SOCKET");  // NOLINT(concurrency-mt-unsafe)

  CHECK(replicas.stop(1, SIGRTMIN) == 0);
  REQUIRE(replicas.become(2));
  const Orphan successor(replicas.status().at(1).pid);
  std::string message(100, '\0');
  message.resize(std::max<ssize_t>(recv(manager.get(), message.data(), message.size(), MSG_DONTWAIT), 0));
  CHECK(message == fmt::format("MAINPID={}", successor.pid));
}
