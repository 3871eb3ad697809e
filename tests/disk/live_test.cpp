// Real nodes with real folders.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

Origin::Script echo_target(std::size_t padding = 5000) {
  return [padding](Peer& peer, Message& asked, int /*number*/) {
    peer.send(response(kFresh, asked.first_line() + std::string(padding, 'x')));
  };
}

int hits_among(Peer& client, int count, const std::string& folder, std::size_t padding = 5000) {
  int hits = 0;
  for (int page = 0; page < count; ++page) {
    client.send(request(folder + std::to_string(page)));
    const Message answer = client.read();
    REQUIRE((answer.body == fmt::format("GET {}{} HTTP/1.1{}", folder, page, std::string(padding, 'x'))));
    hits += answer.was_hit() ? 1 : 0;
  }
  return hits;
}

int hits_among(const Address& edge, int count, const std::string& folder = "/", std::size_t padding = 5000) {
  Peer client(edge);
  return hits_among(client, count, folder, padding);
}

/// The edge, alone or at the end of a path, has a disk and no memory for pages.
Layout with_disk(Layout layout, const std::string& size, const std::string& path) {
  layout.edge_cache = "0";
  layout.edge_lines = fmt::format("disk = '{}'\ndisk_path = '{}'\n", size, path);
  layout.lone_arguments = {"--disk", size, "--disk-path", path};
  return layout;
}

/// Asks for some pages until the edge answers all of them from its disk.
bool come_to_be_on_disk(const Cluster& cluster, int count, const std::string& folder,
                        std::size_t padding = 5000) {
  return eventually([&] {
    const std::uint64_t before = cluster.status("edge").counters.at("disk_hits");
    hits_among(cluster.edge(), count, folder, padding);
    return cluster.status("edge").counters.at("disk_hits") - before == static_cast<std::uint64_t>(count);
  });
}

/// A tmpfs in the mount namespace of a process that does nothing else, and through which others reach it.
class SmallFileSystem {
 public:
  explicit SmallFileSystem(const std::string& options)
      : holder_({"unshare", "--map-root-user", "--mount", "sh", "-c",
                 R"(mount -t tmpfs -o "$1" none "$0" && echo mounted && exec sleep 3600)", scratch_.path(),
                 options}) {
    eventually([&] { return is_mounted() || holder_.child().status(); });
  }

  bool is_mounted() const { return !holder_.output().empty(); }
  std::string path() {
    return fmt::format("/proc/{}/root{}", holder_.child().pid(), scratch_.path().string());
  }

 private:
  Scratch scratch_;
  Process holder_;
};

/// What a Layout's environment must be for its nodes to start with this limit.
Arguments with_descriptors(int limit) { return {"prlimit", fmt::format("--nofile={}", limit)}; }

std::size_t regions_in(const std::filesystem::path& folder) {
  return static_cast<std::size_t>(std::ranges::count_if(
      std::filesystem::directory_iterator(folder),
      [](const std::filesystem::directory_entry& entry) { return entry.path().extension() == ".bodies"; }));
}

}  // namespace

TEST_CASE("after kill -9 the pages are hits, but for those that were purged") {
  Origin origin(echo_target());
  const Cluster cluster(origin.url(), {.links = "origin-edge",
                                       .edge_cache = "0",
                                       .threads = GENERATE(1U, 2U),
                                       .by_hand = true,
                                       .edge_lines = "disk = '32MiB'\ndisk_path = 'pages'\n"});
  auto at_origin = cluster.start("origin");
  auto edge = cluster.start("edge");
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  CHECK(hits_among(cluster.edge(), 300) == 0);
  REQUIRE(eventually([&] { return cluster.status("edge").disk->memory_used == 0; }));
  CHECK(hits_among(cluster.edge(), 300) == 300);
  CHECK(cluster.status("edge").counters.at("disk_hits") == 300);
  CHECK_THAT(cluster.command({"status"}).output, Contains("0 hits from memory, 300 from disk"));

  CHECK_THAT(cluster.command({"purge", "/29", "--prefix"}).output, Contains("11 copies"));
  edge->child().signal(SIGKILL);
  edge->finish();
  CHECK(cluster.command({"purge", "http://site.test/7"}).errors.find("edge") != std::string::npos);
  at_origin->child().signal(SIGKILL);
  at_origin->finish();
  edge = cluster.start("edge");
  at_origin = cluster.start("origin");
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  CHECK(hits_among(cluster.edge(), 300) == 288);
}

TEST_CASE("a folder that is in use, a stranger's, or of a later format is refused and left untouched") {
  Origin origin(echo_target());
  const Scratch scratch;
  const auto start_on = [&](const std::string& folder) {
    return run_hopcache({"node", "--listen", free_address().text(), "--origin", origin.url(), "--disk",
                         "8MiB", "--disk-path", folder});
  };
  const Cluster cluster(
      origin.url(),
      {.links = "", .lone_arguments = {"--disk", "8MiB", "--disk-path", scratch.path() / "used"}});
  CHECK_THAT(start_on(scratch.path() / "used").errors, Contains("in use by another node"));

  const auto [file, content, words] = GENERATE(table<std::string, std::string, std::string>(
      {{"format", "hopcache-disk 2\n", "has the disk format 2"}, {"regions", "Wales", "not hopcache's"}}));
  const Scratch other;
  const std::string path = other.write(file, content);
  const Ran refused = start_on(other.path());
  CHECK(refused.status == 1);
  CHECK_THAT(refused.errors, Contains(words));
  CHECK(read_file(path, kKiB) == content);
  CHECK(std::distance(std::filesystem::directory_iterator(other.path()), {}) == 1);
  CHECK_THAT(start_on(path).errors, Contains(path));
}

TEST_CASE("a newcomer's mistakes with a disk are named") {
  const Arguments node{"node", "--listen", free_address().text(), "--origin", "http://127.0.0.1:1"};
  const auto errors_with = [&](const Arguments& more) {
    Arguments all = node;
    all.insert(all.end(), more.begin(), more.end());
    return run_hopcache(all).errors;
  };
  CHECK_THAT(errors_with({"--disk", "1GiB"}), Contains("needs both --disk SIZE and --disk-path DIR"));
  CHECK_THAT(errors_with({"--disk", "10", "--disk-path", "x"}),
             Contains("--disk: a disk of 10 B is too small"));
  const Cluster twice("http://127.0.0.1:1", {.links = "origin-edge origin-edge2",
                                             .by_hand = true,
                                             .edge_lines = "disk = '1GiB'\ndisk_path = 'x'\n"});
  CHECK_THAT(twice.command({"check"}).errors, Contains("that folder is already in use at"));
}

TEST_CASE("a body that is damaged under a running node is a miss") {
  Origin origin(echo_target());
  const Scratch scratch;
  const Cluster cluster(
      origin.url(),
      {.links = "", .edge_cache = "0", .lone_arguments = {"--disk", "32MiB", "--disk-path", scratch.path()}});
  hits_among(cluster.edge(), 5);
  REQUIRE(eventually([&] { return cluster.status("edge").disk->memory_used == 0; }));
  std::filesystem::resize_file(scratch.path() / "0000000001.bodies", 22'000);
  CHECK(hits_among(cluster.edge(), 5) == 4);
  CHECK(cluster.total("bodies_unreadable") == 1);
}

// The bytes were written by the first release that has a disk.
TEST_CASE("format 1 opens") {
  Origin origin(response("", "not from the disk"));
  const Scratch scratch;
  std::filesystem::copy(SOURCE_DIR "/tests/disk/format-1", scratch.path());
  const Cluster cluster(origin.url(),
                        {.links = "", .lone_arguments = {"--disk", "8MiB", "--disk-path", scratch.path()}});
  CHECK(get(cluster.edge(), "/kept", "Cache-Control: max-stale\r\n").body == "/kept");
  CHECK(get(cluster.edge(), "/purged", "Cache-Control: max-stale\r\n").body == "not from the disk");
}

TEST_CASE("a disk that is larger than its file system evicts to fit, and says so") {
  constexpr std::size_t kPadding = 200'000;
  const auto [links, options] = GENERATE(table<std::string, std::string>(
      {{"", "size=16m"}, {"origin-edge", "size=16m"}, {"", "size=1g,nr_inodes=60"}}));
  SmallFileSystem small(options);
  if (!machine_has(small.is_mounted(), "user namespaces")) return;
  Origin origin(echo_target(kPadding));
  const Cluster cluster(origin.url(), with_disk({.links = links}, "64MiB", small.path() + "/pages"));
  hits_among(cluster.edge(), 100, "/old/", kPadding);
  CHECK(come_to_be_on_disk(cluster, 20, "/new/", kPadding));
  CHECK(cluster.total("evicted") > 0);
  CHECK_THAT(cluster.command({"status"}).output, Contains("file system has room for only"));
  if (links.empty()) return;
  const Ran checked = cluster.command({"check"});
  CHECK(checked.status == 0);
  CHECK_THAT(checked.errors, Contains("edge: disk is 64.0 MiB") && Contains("has room for only 1"));
}

TEST_CASE("check names a disk's folder that cannot be made") {
  const Scratch scratch;
  const Cluster cluster("http://127.0.0.1:1", with_disk({.links = "origin-edge", .by_hand = true}, "1MiB",
                                                        scratch.write("file", "") + "/pages"));
  CHECK_THAT(cluster.command({"check"}).errors, Contains("edge: ") && Contains("Not a directory"));
}

TEST_CASE("a folder that is removed is made again, and its new pages outlast a restart") {
  Origin origin(echo_target());
  const Scratch scratch;
  const std::filesystem::path folder = scratch.path() / "pages";
  const auto [links, is_only_emptied] =
      GENERATE(table<std::string, bool>({{"origin-edge", false}, {"", true}}));
  Cluster cluster(origin.url(), with_disk({.links = links}, "8MiB", folder));
  REQUIRE(come_to_be_on_disk(cluster, 30, "/old/"));
  // The node may write a file again while the others are being removed.
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) remove(entry.path(), ignored);
  if (!is_only_emptied) remove(folder, ignored);

  REQUIRE(eventually([&] { return cluster.status("edge").objects == 0; }));
  CHECK(come_to_be_on_disk(cluster, 30, "/new/"));
  CHECK_THAT(cluster.command({"status"}).output, Contains("last trouble") && !Contains("FAILING"));
  REQUIRE(eventually([&] { return exists(folder / "purges") && exists(folder / "regions"); }));
  cluster.restart();
  CHECK(hits_among(cluster.edge(), 30, "/new/") == 30);
}

TEST_CASE("a start with too few descriptors deletes nothing, and names the limit") {
  if (is_sanitized()) return;  // the sanitizers need descriptors of their own
  Origin origin(echo_target());
  const Scratch scratch;
  Layout layout = with_disk({.links = ""}, "4MiB", scratch.path());
  REQUIRE(come_to_be_on_disk(Cluster(origin.url(), layout), 400, "/"));
  const std::size_t regions = regions_in(scratch.path());
  REQUIRE(regions > 64);

  layout.environment = with_descriptors(8);
  CHECK_THROWS_WITH(Cluster(origin.url(), layout), Contains("the limit of 8 open files"));
  layout.environment = with_descriptors(64);
  Cluster cluster(origin.url(), layout);
  REQUIRE(eventually([&] { return !cluster.status("edge").disk->is_restoring; }));
  CHECK(regions_in(scratch.path()) == regions);
  CHECK(hits_among(cluster.edge(), 400) == 400);
  CHECK_THAT(cluster.process().errors(), Contains("the limit of 64 open files"));
}

TEST_CASE("clients that take every descriptor stop neither admin calls nor the disk") {
  if (is_sanitized()) return;
  Origin origin(echo_target());
  const Scratch scratch;
  Cluster cluster(origin.url(),
                  with_disk({.links = GENERATE("", "origin-edge"), .environment = with_descriptors(64)},
                            "4MiB", scratch.path()));
  Peer first(cluster.edge());
  hits_among(first, 1, "/opens-the-connections/");
  std::list<Peer> idle;
  while (idle.size() < 100) idle.emplace_back(cluster.edge());
  REQUIRE(says(cluster.process(), "accept_failures"));

  hits_among(first, 50, "/");
  REQUIRE(cluster.status("edge").was_reached());
  REQUIRE(eventually([&] { return cluster.status("edge").disk->memory_used == 0; }));
  CHECK(hits_among(first, 50, "/") == 50);
  CHECK(cluster.total("disk_errors") == 0);
  const Ran reload = cluster.command({"reload"});
  CAPTURE(reload.errors);
  CHECK(reload.status == 0);
  CHECK_THAT(cluster.process().errors(), Contains("Too many open files; raise the limit of 64 open files"));
}
