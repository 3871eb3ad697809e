// The release's disk, recordings and rules, given to this build.
#include <fmt/core.h>

#include <boost/json.hpp>
#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "tests/compat/release.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

/// An origin node and an edge, which are all of one program at a time.
class Pair {
 public:
  Pair(const std::string& site, const std::string& edge_lines)
      : cluster("", {.links = "origin-edge",
                     .sites = "'*' = { " + site + " }",
                     .by_hand = true,
                     .edge_lines = edge_lines}) {}

  void run(const std::string& program) {
    for (const auto& node : nodes_) CHECK(node->child().stop() == 0);
    nodes_.clear();
    for (const char* name : {"origin", "edge"}) nodes_.push_back(cluster.start(name, program));
    REQUIRE(eventually([&] { return cluster.is_ready(); }));
  }

  const Cluster cluster;

 private:
  std::vector<std::unique_ptr<Process>> nodes_;
};

std::string target_of(const Message& request) { return words(request.first_line()).at(1); }

std::string body_for(const Message& request) {
  const std::string target = target_of(request);
  return target == "/film" ? pattern(9'000'000) : target + request.field("X-Kind");
}

}  // namespace

TEST_CASE("the release's disk opens whole, and its purges stay done", "[since-fe31408]") {
  Origin origin([](Peer& peer, Message& asked, int) {
    const std::string target = target_of(asked);
    peer.send(response(kFresh + "ETag: \"1\"\r\nAccept-Ranges: bytes\r\nCache-Tag: " + target.substr(1, 3) +
                           "\r\n" + (target == "/varied" ? "Vary: X-Kind\r\n" : ""),
                       body_for(asked)));
  });
  Pair pair("server = '" + origin.url() + "'", "disk = '64MiB'\ndisk_path = 'pages'\n");
  const Address& edge = pair.cluster.edge();
  const auto ask_for_kept = [&] {
    for (int page = 0; page < 200; ++page)
      CHECK(get(edge, fmt::format("/{}", page)).body == fmt::format("/{}", page));
    for (const std::string kind : {"a", "b"})
      CHECK(get(edge, "/varied", "X-Kind: " + kind + "\r\n").body == "/varied" + kind);
    CHECK((get(edge, "/film").body == pattern(9'000'000)));
  };
  const std::vector<std::string> purged{"/page", "/dir/page", "/tagged", "/soft"};
  pair.run(released_program());
  ask_for_kept();
  for (const std::string& page : purged) get(edge, page);
  for (const char* purge : {"http://site.test/page", "http://site.test/dir/ --prefix", "--tag tag",
                            "http://site.test/soft --soft"})
    REQUIRE(pair.cluster.command(words(std::string("purge ") + purge), released_program()).status == 0);

  pair.run(kHopcache);
  REQUIRE(eventually([&] { return !pair.cluster.status("edge").disk->is_restoring; }));
  const int before = origin.requests();
  ask_for_kept();
  CHECK(origin.requests() == before);
  for (const std::string& page : purged) CHECK(!get(edge, page).was_hit());
}

TEST_CASE("the release's recording gives the figures that it gave, and advice has the same keys",
          "[since-fe31408]") {
  Origin origin(response(kFresh));
  Pair pair("server = '" + origin.url() + "'", "");
  pair.run(released_program());
  const std::string file = pair.cluster.scratch().path() / "recording.csv";
  Process recorder({released_program(), "record", "--testbed", pair.cluster.file(), "-o", file});
  REQUIRE(says(recorder, "Recording"));
  Peer client(pair.cluster.edge());
  for (int number = 0; number < 1200; ++number) {
    client.send(request(fmt::format("/{},\"x\"", number % 7 * (number % 11))));
    client.read();
  }
  recorder.child().signal(SIGINT);
  REQUIRE(recorder.finish().status == 0);

  const auto printed = [&](const std::string& program, const std::string& command) {
    return boost::json::parse(must(words(fmt::format("{} {} --json --trace {}", program, command, file))));
  };
  const std::string simulate = "sim --heuristic leave-copy-everywhere --cache 20%";
  check_contains(printed(kHopcache, simulate).at("results"),
                 printed(released_program(), simulate).at("results"), "results");
  const std::string advise = "advise --testbed " + pair.cluster.file();
  const boost::json::value advice = printed(kHopcache, advise);
  const boost::json::value old = printed(released_program(), advise);
  CHECK((advice.at("format") == 1 && advice.at("requests") == 1200));
  for (const auto& member : old.as_object()) CHECK(advice.as_object().contains(member.key()));
}

TEST_CASE("the release's rules files do on new nodes what they did on its own", "[since-fe31408]") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(response(target_of(asked).starts_with("/fresh") ? kFresh : "",
                       target_of(asked) + " " + asked.field("Cookie")));
  });
  const auto file =
      release_tree() / "rules/shipped" / GENERATE("standard.lua", "wordpress.lua", "mediawiki.lua");
  Pair pair(fmt::format("server = '{}', rules = '{}'", origin.url(), file.string()), "");
  const auto behaviour_of = [&](const std::string& program) {
    pair.run(program);
    std::string seen;
    for (const char* target :
         {"/fresh?gclid=1&a=b", "/fresh?a=b", "/plain", "/wp-admin/", "/fresh/index.php?title=A+b"}) {
      for (const char* cookie : {"", "_ga=1; other=2", "wordpress_logged_in_1=x; wiki_session=y"}) {
        const Message answer =
            get(pair.cluster.edge(), target, *cookie != 0 ? fmt::format("Cookie: {}\r\n", cookie) : "");
        seen += fmt::format("{} {} {}\n", answer.status(), answer.was_hit(), answer.body);
      }
    }
    return seen;
  };
  const std::string old = behaviour_of(released_program());
  CHECK_THAT(old, Contains("200 true /fresh?a=b"));
  CHECK(behaviour_of(kHopcache) == old);
}
