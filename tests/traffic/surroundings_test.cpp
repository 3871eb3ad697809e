// Trouble around a node: its machine and its neighbours.
#include <sys/resource.h>
#include <sys/socket.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "overlay/credentials/token.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// A process can open no more descriptors for as long as this lasts.
class NoDescriptors {
 public:
  explicit NoDescriptors(std::int64_t pid) : pid_(static_cast<pid_t>(pid)) {
    REQUIRE(prlimit(pid_, RLIMIT_NOFILE, nullptr, &before_) == 0);
    const rlimit none{0, before_.rlim_max};
    REQUIRE(prlimit(pid_, RLIMIT_NOFILE, &none, nullptr) == 0);
  }
  NoDescriptors(const NoDescriptors&) = delete;
  NoDescriptors& operator=(const NoDescriptors&) = delete;
  ~NoDescriptors() { prlimit(pid_, RLIMIT_NOFILE, &before_, nullptr); }

 private:
  pid_t pid_;
  rlimit before_{};
};

ByteCount resident_memory(std::int64_t pid) {
  const std::string status = read_file("/proc/" + std::to_string(pid) + "/status", kMiB);
  return std::stoul(status.substr(status.find("VmRSS:") + 6)) * kKiB;
}

}  // namespace

TEST_CASE("a node that runs out of descriptors says so, and caches once it has some again") {
  if (is_sanitized()) return;
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(response(asked.first_line().starts_with("GET /x") ? kFresh : "Cache-Control: no-store\r\n"));
  });
  Cluster cluster(origin.url(), either_layout());
  Client client(cluster.edge());
  const auto ask = [&](const std::string& page) {
    client.send(request(page));
    return client.read();
  };
  ask("/opens-the-connections");
  {
    const NoDescriptors shortage(cluster.status("edge").pid);
    CHECK(ask("/x").body == "page");
    CHECK(says(cluster.process(), "Too many open files"));
  }
  ask("/x");
  CHECK(cluster.status("edge").objects == 1);
}

TEST_CASE("a server that cannot be called for lack of descriptors is not blamed") {
  if (is_sanitized()) return;
  Origin origin(response("Connection: close\r\n"));
  const Cluster cluster(origin.url(), either_layout());
  Client client(cluster.edge());
  client.send(request("/x"));
  client.read();
  {
    const NoDescriptors shortage(cluster.status("origin").pid);
    client.send(request("/x"));
    CHECK_THAT(client.read().body, Catch::Contains("Too many open files") && Catch::Contains("ulimit -n"));
  }
  CHECK(cluster.status("origin").servers.at(0).failures == 0);
}

TEST_CASE("a deployment that could not be saved is saved once that is possible") {
  const Scratch scratch;
  Origin origin(response(kFresh));
  Cluster cluster(origin.url(), {.links = "", .lone_arguments = {"--state", scratch.path()}});
  const auto file = scratch.path() / "hopcache.state";
  std::filesystem::create_directory(file);
  cluster.command({"load", "leave-copy-down"});
  REQUIRE(says(cluster.process(), "Is a directory"));
  std::filesystem::remove(file);
  CHECK(eventually([&] { return is_there(file); }));
}

TEST_CASE("stalled readers of large pages keep a node within its limits on memory") {
  const std::string whole = response(kFresh, pattern(20 * kMiB));
  Origin origin([&](Peer& peer, Message&, int) { peer.send(whole); });
  Layout layout = either_layout();
  layout.cache = "0";
  const Cluster cluster(origin.url(), layout);
  const auto pid = cluster.status("edge").pid;
  const ByteCount at_rest = resident_memory(pid);
  std::list<Client> stalled;
  for (int page = 0; page < (is_sanitized() ? 5 : 20); ++page) {
    const std::string target = "/" + std::to_string(page);
    REQUIRE(get(cluster.edge(), target).whole);
    stalled.emplace_back(cluster.edge()).send(request(target));
    stalled.back().read_head();
  }
  // Twice the cache, and transfer_memory.
  const ByteCount limit = 2 * 32 * kMiB + 64 * kMiB;
  CHECK((is_sanitized() || resident_memory(pid) < at_rest + limit));
  CHECK(cluster.total("not_stored_memory") > 0);
  CHECK(stalled.front().read_bytes(20 * kMiB).size() == 20 * kMiB);
  stalled.clear();
  CHECK(eventually([&] { return get(cluster.edge(), "/last").was_hit(); }));
}

TEST_CASE("fresh copies answer when the origin node has restarted and its server is down") {
  std::optional<Origin> origin(response(kFresh + "ETag: \"1\"\r\n"));
  const Cluster cluster(origin->url(), {.by_hand = true});
  std::map<std::string, std::unique_ptr<Process>> nodes;
  for (const char* name : {"origin", "core", "edge"}) nodes[name] = cluster.start(name);
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  get(cluster.edge(), "/x");
  origin.reset();
  nodes["origin"].reset();
  nodes["origin"] = cluster.start("origin");
  REQUIRE(eventually([&] { return cluster.is_ready() && cluster.status("edge").counters.at("purged") > 0; }));
  for (int i = 0; i < 2; ++i) CHECK(get(cluster.edge(), "/x").body == "page");
}

TEST_CASE("pages age while the machine is suspended") {
  const Scratch scratch;
  Origin origin(response(kFresh));
  Layout layout = either_layout({{"link_timeout", "1h"}});
  layout.environment = {"LD_PRELOAD=" + built("lib/libtest-suspend.so"),
                        "ASAN_OPTIONS=verify_asan_link_order=0", "SUSPENDED=" + scratch.write("seconds", "")};
  const Cluster cluster(origin.url(), layout);
  get(cluster.edge(), "/x");
  scratch.write("seconds", std::string(300, ' '));
  CHECK(std::stoi(get(cluster.edge(), "/x").field("Age")) >= 300);
  std::filesystem::resize_file(scratch.path() / "seconds", 601);
  CHECK_FALSE(get(cluster.edge(), "/x").was_hit());
}

TEST_CASE("a TOML file that nests without end gets a message with its line", "[http1]") {
  const Scratch scratch;
  std::string key = "a";
  for (int part = 0; part < 200'000; ++part) key += ".a";
  const std::string line = GENERATE_COPY(as<std::string>(), key + " = 1", "[" + key + "]", "[[" + key + "]]",
                                         "x = { " + key + " = 1 }", "x = " + std::string(200'000, '['));
  const std::string dots(100, '.');
  const std::string file =
      scratch.write("deep.toml", "b = \"\\\"" + dots + "\" # it's " + dots + "\nc = " + std::string(3, '\'') +
                                     dots + std::string(4, '\'') + "\n" + line + "\n");
  const Ran ran = run_hopcache({GENERATE("up", "sim"), file});
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Catch::StartsWith(file + ":3: "));
}

TEST_CASE("the admin API takes the name of its scheme in any case", "[http1]") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.links = ""});
  const auto status = [&](const std::string& credentials) {
    return get(cluster.admin("hopcache"), "/status", "Authorization: " + credentials + "\r\n").status();
  };
  CHECK(status("bearer " + credentials::read_token()) == 200);
  CHECK(status("BEARER  " + credentials::read_token()) == 200);
  CHECK(status("Basic " + credentials::read_token()) == 401);
  CHECK(status("bearer") == 401);
}
