// Large files at a live edge with workers of their own.
#include <fmt/core.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <catch2/catch.hpp>
#include <fstream>

#include "tests/support/films.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

#ifdef SYS_epoll_wait
constexpr int kEpollWait = SYS_epoll_wait;
#else
constexpr int kEpollWait = SYS_epoll_pwait;
#endif

struct Screening {
  explicit Screening(bool has_disk, std::size_t twins = 1)
      : servers(twins), cluster(servers.url(), layout(has_disk)) {}

  Layout layout(bool has_disk) const {
    return {.links = "origin-edge",
            .edge_cache = has_disk ? "0" : "64MiB",
            .threads = 2,
            .sites = "'*' = { server = " + servers.urls() + " }",
            .edge_lines =
                has_disk ? fmt::format("disk = '256MiB'\ndisk_path = '{}'\n", disk.path().string()) : ""};
  }

  bool gets(const std::string& film, ByteCount first, ByteCount end, bool is_hit) const {
    const Message answer = get(cluster.edge(), film, fmt::format("Range: bytes={}-{}\r\n", first, end - 1));
    INFO(answer.head);
    CHECK(answer.was_hit() == is_hit);
    return answer.whole && answer.body == FilmServers::bytes_of(film, first, end - first);
  }
  bool comes_to_rest() const {
    return eventually([&] {
      const status::Status edge = cluster.status("edge");
      return edge.transfers == 0 && (!edge.disk || edge.disk->memory_used == 0);
    });
  }

  Scratch disk;
  FilmServers servers;
  Cluster cluster;
};

/// Holds a process's first thread, which is the node's, while its other threads run.
class HeldThread {
 public:
  explicit HeldThread(pid_t process) : process_(process) {
    // NOLINTBEGIN(*-vararg)
    is_held_ = ptrace(PTRACE_SEIZE, process, 0, 0) == 0 && ptrace(PTRACE_INTERRUPT, process, 0, 0) == 0 &&
               waitpid(process, nullptr, __WALL) == process;
  }
  HeldThread(const HeldThread&) = delete;
  HeldThread& operator=(const HeldThread&) = delete;
  ~HeldThread() { ptrace(PTRACE_DETACH, process_, 0, 0); }
  // NOLINTEND(*-vararg)
  bool is_held() const { return is_held_; }

 private:
  pid_t process_;
  bool is_held_;
};

}  // namespace

TEST_CASE("a worker answers a hit of any size while the node's thread stands still") {
  Screening screening(GENERATE(false, true));
  const std::string film = GENERATE("/100000", "/3000000", "/20000000");
  const ByteCount size = std::stoull(film.substr(1));
  Client client(screening.cluster.edge());
  client.send(request(film));
  CHECK(client.read().body.size() == size);
  REQUIRE(screening.comes_to_rest());

  const auto pid = static_cast<pid_t>(screening.cluster.status("edge").pid);
  // The thread must not be caught with the store's lock, or the lock of a worker's batch.
  std::optional<HeldThread> held;
  REQUIRE(eventually([&] {
    std::string waiting_in;
    if (held.emplace(pid).is_held()) std::ifstream(fmt::format("/proc/{}/syscall", pid)) >> waiting_in;
    if (!held->is_held() || waiting_in == std::to_string(kEpollWait)) return true;
    held.reset();  // it must run until the next try
    return false;
  }));
  if (!held->is_held()) WARN("this system does not allow ptrace, so the node's thread runs on");
  // From the disk, the first time reads and verifies, and the second sends straight from the file.
  for (const ByteCount first : {0UL, 0UL, 70'001UL}) {
    client.send(request(film, fmt::format("Range: bytes={}-\r\n", first)));
    const Message answer = client.read();
    CHECK((answer.was_hit() && answer.whole &&
           answer.body == FilmServers::bytes_of(film, first, size - first)));
  }
  held.reset();
  CHECK(eventually([&] { return screening.cluster.status("edge").counters.at("hits") == 3; }));
  CHECK(screening.servers.requests() == 1);
}

TEST_CASE("a worker leaves the missing slices of a hit to the node, in the middle of the body") {
  Screening screening(GENERATE(false, true));
  const std::string film = "/12000000";
  CHECK(screening.gets(film, 0, 2 * kMiB, false));
  CHECK(screening.gets(film, 5 * kMiB, 7 * kMiB, false));
  REQUIRE(screening.comes_to_rest());
  CHECK(screening.gets(film, 1000, 12'000'000, true));
  CHECK(screening.servers.requests() == 4);
  CHECK(eventually([&] { return screening.cluster.status("edge").counters.at("requests") == 3; }));
}

TEST_CASE("a slice that is damaged on the disk comes from the server, and the client sees nothing of it") {
  Screening screening(true);
  const std::string film = "/12000000";
  CHECK(screening.gets(film, 0, 12'000'000, false));
  REQUIRE(screening.comes_to_rest());
  std::vector<std::filesystem::path> files;
  for (const auto& entry : std::filesystem::directory_iterator(screening.disk.path())) {
    if (entry.path().extension() == ".bodies") files.push_back(entry.path());
  }
  std::ranges::sort(files);
  SECTION("a changed byte") {
    std::fstream(files.at(4), std::ios::in | std::ios::out).seekp(700'000) << "damage";
  }
  SECTION("a short file") { std::filesystem::resize_file(files.at(4), 700'000); }
  CHECK(screening.gets(film, 0, 12'000'000, true));
  CHECK(screening.cluster.total("bodies_unreadable") == 1);
  CHECK(screening.servers.requests() == 2);
}

TEST_CASE("a client who pauses gets its own bytes, though their memory or their region has been used again") {
  Screening screening(GENERATE(false, true));
  const std::string film = "/9000000";
  for (const bool is_hit : {false, true}) CHECK(screening.gets(film, 0, 9'000'000, is_hit));
  REQUIRE(screening.comes_to_rest());
  CHECK(screening.gets(film, 0, 9'000'000, true));
  Client paused(screening.cluster.edge());
  paused.send(request(film));
  Message answer = paused.read_head();
  CHECK(screening.cluster.command({"purge", film}).status == 0);
  for (const char* other : {"/9000000?1", "/9000000?2"}) CHECK(screening.gets(other, 0, 9'000'000, false));
  paused.read_body(answer);
  CHECK((answer.whole && answer.body == FilmServers::bytes_of(film, 0, 9'000'000)));
}

TEST_CASE("after a restart, the rest of a stored film is sought at each twin, and then at that one alone") {
  Screening screening(true, 3);
  // The third film's first request goes to the third twin.
  for (const char* film : {"/12000000?1", "/12000000?2", "/12000000?3"})
    CHECK(screening.gets(film, 0, 2 * kMiB, false));
  REQUIRE(screening.comes_to_rest());
  screening.cluster.restart();
  REQUIRE(eventually([&] { return screening.cluster.status("edge").objects == 6; }));
  CHECK(screening.gets("/12000000?3", 0, 5 * kMiB, true));
  CHECK(screening.servers.requests() == 3 + 3);
  CHECK(screening.gets("/12000000?3", 8 * kMiB, 9 * kMiB, false));
  CHECK(screening.servers.requests() == 3 + 3 + 1);
  CHECK(screening.cluster.total("slices_mismatched") == 0);
}

TEST_CASE("slices work past 4 GiB") {
  Screening screening(GENERATE(false, true));
  constexpr ByteCount kFourGiB = 4096 * kMiB;
  CHECK(screening.gets("/6000000000", kFourGiB - kMiB, kFourGiB + 2 * kMiB, false));
  REQUIRE(screening.comes_to_rest());
  CHECK(screening.gets("/6000000000", kFourGiB - 5, kFourGiB + 3'000'000, true));
}
