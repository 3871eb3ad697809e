// Nodes and commands of the release, together with those of this build.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "tests/compat/release.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

/// Three nodes that all start as the release's, in front of a server whose pages show their version.
class Upgrade {
 public:
  explicit Upgrade(bool with_keys = false, const std::string& consistency = "http")
      : cluster(origin_.url(), {.sites = fmt::format("'*' = {{ server = '{}', consistency = '{}' }}",
                                                     origin_.url(), consistency),
                                .by_hand = true,
                                .with_keys = with_keys}) {
    if (with_keys) {
      std::filesystem::remove_all(cluster.scratch().path() / "testbed.keys");
      must({released_program(), "keys", cluster.file()});
    }
    for (const char* name : {"origin", "core", "edge"})
      nodes_[name] = cluster.start(name, released_program());
    REQUIRE(eventually([&] { return cluster.is_ready(); }));
  }

  void replace(const std::string& name, const std::string& program = kHopcache) {
    CHECK(nodes_.at(name)->child().stop() == 0);
    nodes_[name] = cluster.start(name, program);
    REQUIRE(eventually([&] { return cluster.is_ready(); }));
  }

  /// What a command prints. It must succeed.
  std::string command(const std::string& program, const Arguments& arguments) const {
    const Ran ran = cluster.command(arguments, program);
    INFO(program << " " << arguments.at(0) << ": " << ran.errors);
    CHECK(ran.status == 0);
    return ran.output;
  }

  void check_traffic() {
    const std::string page = fmt::format("/{}", ++pages_);
    CHECK((get(cluster.edge(), page).body == body()));
    const Message hit = get(cluster.edge(), page, "Range: bytes=200000-\r\n");
    CHECK((hit.was_hit() && hit.body == body().substr(200'000)));
    CHECK(get(cluster.edge(), page, "If-None-Match: " + tag() + "\r\n").status() == 304);

    Peer writer(cluster.edge());
    writer.send(request(page, "Content-Length: 700000\r\n", "PUT") + pattern(700'000));
    CHECK(writer.read().body == "700000");
    CHECK((get(cluster.edge(), page).body == body()));
    for (const std::string& program : {released_program(), kHopcache}) {
      ++version_;
      CHECK_THAT(command(program, {"purge", page}), Catch::StartsWith("purged on 3 of 3 nodes\n"));
      CHECK((get(cluster.edge(), page).body == body()));
      CHECK((command(program, {"get", page, "--via", "edge"}) == body()));
    }
  }

  void check_control() const {
    for (const std::string& program : {released_program(), kHopcache}) {
      CHECK_THAT(command(program, {"load", release_tree() / "examples/second-request.lua"}),
                 Contains("3 of 3"));
      CHECK_THAT(command(program, {"status"}), Contains("second-request") && Contains("edge"));
      CHECK_THAT(command(program, {"rollback"}), Contains("leave-copy-everywhere") && Contains("3 of 3"));
      CHECK_THAT(command(program, {"send", release_tree() / "examples/traceroute.lua", "--via", "edge",
                                   "--to", "origin", "--count", "3", "--wait", "1min"}),
                 Contains("2  origin"));
    }
    for (const char* counter : {"frames_malformed", "frames_unknown", "capsules_refused", "state_failures"})
      CHECK(cluster.total(counter) == 0);
  }

 private:
  std::string body() const { return pattern(300'000, version_); }
  std::string tag() const { return fmt::format("\"{}\"", version_.load()); }

  void serve(Peer& peer, Message& asked) {
    peer.read_body(asked);
    if (asked.head.starts_with("GET"))
      return void(peer.send(response(kFresh + "ETag: " + tag() + "\r\n", body())));
    ++version_;
    peer.send(response("", std::to_string(asked.body.size())));
  }

  std::atomic<unsigned> version_ = 0;
  int pages_ = 0;
  Origin origin_{[this](Peer& peer, Message& asked, int) { serve(peer, asked); }};

 public:
  const Cluster cluster;

 private:
  std::map<std::string, std::unique_ptr<Process>> nodes_;
};

}  // namespace

TEST_CASE("old and new nodes serve together, and obey old and new commands, in every order of upgrade") {
  const bool with_keys = GENERATE(false, true);
  Names order{"core", "edge", "origin"};
  do {
    CAPTURE(order, with_keys);
    Upgrade upgrade(with_keys, with_keys ? "invalidate" : "http");
    upgrade.check_traffic();
    for (const std::string& name : order) {
      CAPTURE(name);
      upgrade.replace(name);
      upgrade.check_traffic();
      upgrade.check_control();
    }
  } while (std::ranges::next_permutation(order).found);
}

TEST_CASE("a load that needs a feature is refused, by name, until the last node has it", "[only-d4810e6]") {
  Upgrade upgrade;
  const std::string file = upgrade.cluster.scratch().write(
      "needy.lua",
      "return { name = 'needy', needs = { 'fills' }, on_data = function(node) node:store() end }");
  upgrade.replace("origin");
  upgrade.replace("core");
  for (const std::string& program : {kHopcache, released_program()}) {
    const Ran refused = upgrade.cluster.command({"load", file}, program);
    CHECK(refused.status == 1);
    CHECK_THAT(refused.errors, Contains("needy needs 'fills', which node 'edge' lacks"));
    for (const status::Status& node : upgrade.cluster.status())
      CHECK(node.heuristic.name == "leave-copy-everywhere");
  }
  upgrade.replace("edge");
  CHECK_THAT(upgrade.command(kHopcache, {"load", file}), Contains("3 of 3"));
}

TEST_CASE("an old node that joins later is not sent a deployment that it cannot follow", "[only-d4810e6]") {
  Upgrade upgrade;
  upgrade.replace("origin");
  upgrade.replace("core");
  upgrade.replace("edge");
  upgrade.command(kHopcache, {"load", upgrade.cluster.scratch().write(
                                          "needy.lua", "return { name = 'needy', needs = 'fills' }")});
  upgrade.replace("edge", released_program());
  CHECK(upgrade.cluster.status("core").counters.at("features_lacking") > 0);
  CHECK(get(upgrade.cluster.edge(), "/x").status() == 200);
}

TEST_CASE(
    "the release's examples work on new nodes, as they were built and when built against the new headers") {
  const std::filesystem::path build = GENERATE(release_build(), built());
  CAPTURE(build);
  const Scratch scratch;
  const std::string shim = build_example(scratch, "shim", release_tree(), build) / "who-answers";
  const std::string library =
      build_example(scratch, "native-heuristic", release_tree(), build) / "small-pages.so";
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.heuristic = "leave-copy-down"});
  const std::string answers = "200, 4 bytes from origin\n200, 4 bytes from core\n200, 4 bytes from edge\n";
  CHECK_THAT(must({shim, cluster.file(), "edge", "/x"}), Catch::StartsWith(answers));
  // As after an upgrade of the package, which replaces the libraries under it.
  CHECK_THAT(must({"env", "LD_LIBRARY_PATH=" + built("lib"), shim, cluster.file(), "edge", "/y"}),
             Catch::StartsWith(answers));

  CHECK_THAT(cluster.command({"load", library, "--set", "largest=3"}).output, Contains("3 of 3"));
  get(cluster.edge(), "/z");
  CHECK((cluster.status("core").objects == 2 && cluster.status("edge").objects == 3));
}

TEST_CASE("rules wait for every node to have them, and wildcard sites pass through an old one",
          "[only-d4810e6]") {
  Upgrade upgrade;
  upgrade.replace("origin");
  upgrade.replace("edge");
  CHECK_THAT(upgrade.cluster.command({"load", "--rules", "standard"}).errors,
             Contains("needs 'rules', which node 'core' lacks"));

  std::string text = read_file(upgrade.cluster.file(), kMiB);
  replace_file(upgrade.cluster.file(), text.replace(text.find("'*'"), 3, "'*.test'"));
  CHECK_THAT(upgrade.cluster.command({"reload"}).errors, Contains("core: it is of an older release"));
  CHECK(eventually(
      [&] { return upgrade.cluster.command({"get", "http://a.test/", "--via", "edge"}).status == 0; }));
  CHECK(upgrade.cluster.total("frames_malformed") == 0);
}
