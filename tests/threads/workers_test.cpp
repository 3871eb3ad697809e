// What `scripts/test tsan` runs. A report of ThreadSanitizer's in a node's log fails the Cluster.
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <catch2/catch.hpp>
#include <fstream>

#include "tests/support/needs.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

std::string lines_for(unsigned turn) {
  if (turn % 7 == 0) return "Range: bytes=50-\r\n";
  return turn % 5 == 0 ? "X-Kind: other\r\n" : "";
}

bool waits_for_work(pid_t pid) {
  long call = -1;
  std::ifstream("/proc/" + std::to_string(pid) + "/syscall") >> call;
#ifdef SYS_epoll_wait
  if (call == SYS_epoll_wait) return true;
#endif
  return call == SYS_epoll_pwait;
}

}  // namespace

TEST_CASE("workers serve the right pages while the node stores, evicts, purges, renews leases and switches") {
  const std::string consistency = GENERATE("http", "replicate");
  const auto body_of = [](const std::string& target) {
    return std::string(target.size() % 2 == 0 ? 100 : 9000, 'x') + target;
  };
  Origin origin([&](Peer& peer, Message& asked, int /*number*/) {
    const std::string line = asked.first_line();
    const std::string target = line.substr(line.find(' ') + 1, line.rfind(' ') - line.find(' ') - 1);
    peer.send(response(kFresh + "ETag: \"1\"\r\nCache-Tag: all\r\nVary: X-Kind\r\n", body_of(target)));
  });
  const std::string lease = consistency == "http" ? "" : ", lease = '300ms'";
  const Cluster cluster(origin.url(), {.links = "origin-edge",
                                       .edge_cache = "60KiB",
                                       .threads = 3,
                                       .sites = "'*' = { server = '" + origin.url() + "', consistency = '" +
                                                consistency + "'" + lease + " }"});
  std::atomic<int> wrong = 0;
  std::atomic<int> hits = 0;
  std::atomic<int> answered = 0;
  {
    std::vector<std::jthread> clients;
    clients.reserve(4);
    for (unsigned seed = 0; seed < 4; ++seed) {
      clients.emplace_back([&, seed](const std::stop_token& stop) {
        Client peer(cluster.edge());
        for (unsigned turn = seed; !stop.stop_requested(); ++turn, ++answered) {
          const std::string target = "/" + std::to_string(turn % 4 == 0 ? turn / 4 % 40 : turn % 3);
          peer.send(request(target, lines_for(turn)));
          const Message answer = peer.read();
          wrong += answer.body == body_of(target).substr(answer.status() == 206 ? 50 : 0) ? 0 : 1;
          hits += answer.was_hit() ? 1 : 0;
        }
      });
    }
    for (const Arguments& command : std::vector<Arguments>{{"purge", "--tag", "all"},
                                                           {"load", "marginal"},
                                                           {"purge", "/1", "--soft"},
                                                           {"status"},
                                                           {"reload"},
                                                           {"record", "-o", "/dev/null", "--for", "1ms"},
                                                           {"rollback"},
                                                           {"purge", "/", "--prefix"}}) {
      const int before = answered;
      CHECK(cluster.command(command).status == 0);
      CHECK(eventually([&] { return answered > before + 200; }));
    }
  }
  CHECK(wrong == 0);
  CHECK(hits > 0);
  CHECK(cluster.total("evicted") > 0);
}

TEST_CASE("a worker answers every kind of fresh hit while the node's thread is busy") {
  const std::string body = std::string(200'000, 'x') + "0123456789";
  Origin origin([&](Peer& peer, Message& asked, int /*number*/) {
    const bool is_gone = asked.first_line().starts_with("GET /gone");
    peer.send(
        response(kFresh + "ETag: \"1\"\r\n", is_gone ? "gone" : body, is_gone ? "404 Not Found" : "200 OK"));
  });
  Cluster cluster(origin.url(), {.links = "", .threads = 2});
  Client client(cluster.edge());
  const auto ask = [&](const std::string& target, const std::string& lines = "") {
    client.send(request(target, lines));
    return client.read();
  };
  ask("/");
  ask("/gone");
  REQUIRE(eventually([&] { return cluster.status("edge").objects == 2; }));

  // This stops the first thread alone.
  const pid_t pid = cluster.process().child().pid();
  if (!machine_has(ptrace(PTRACE_SEIZE, pid, nullptr, nullptr) == 0, "ptrace")) return;  // NOLINT(*-vararg)
  // Caught in any other call, it might hold a lock.
  bool is_stopped = false;
  for (int tries = 0; !is_stopped && tries < 1000; ++tries) {
    ptrace(PTRACE_INTERRUPT, pid, nullptr, nullptr);  // NOLINT(*-vararg)
    waitpid(pid, nullptr, 0);
    is_stopped = waits_for_work(pid);
    if (!is_stopped) ptrace(PTRACE_CONT, pid, nullptr, nullptr);  // NOLINT(*-vararg)
    std::this_thread::sleep_for(5ms);
  }
  REQUIRE(is_stopped);
  CHECK(ask("/").body == body);
  CHECK(ask("/gone").status() == 404);
  CHECK(ask("/", "If-None-Match: \"1\"\r\n").status() == 304);
  CHECK(ask("/", "Range: bytes=1-200004\r\n").body == body.substr(1, 200'004));
  CHECK(ask("/", "Range: bytes=300000-\r\n").field("Content-Range") == "bytes */200010");
  client.send(request("/", "", "HEAD"));
  CHECK(client.read_head().field("Content-Length") == "200010");
  ptrace(PTRACE_DETACH, pid, nullptr, nullptr);  // NOLINT(*-vararg)
  CHECK(eventually([&] { return cluster.total("hits") == 6; }));
}
