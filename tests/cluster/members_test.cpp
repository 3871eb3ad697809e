// Real replicas that come and go.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "tests/support/films.hpp"
#include "tests/support/replicas.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// Answers with the request's first line.
Origin echoing_server() {
  return Origin([](Peer& peer, Message& request, int /*number*/) {
    peer.send(response(kFresh, request.first_line()));
  });
}

/// Asks for each page once, and counts the right answers.
int right_answers(Replicas& replicas, const std::vector<std::size_t>& at, int pages, int shift = 0) {
  int right = 0;
  for (int page = 0; page < pages; ++page) {
    const std::string target = fmt::format("/{}", page);
    right +=
        get(replicas[at.at((page + shift) % at.size())].http, target).body == "GET " + target + " HTTP/1.1"
            ? 1
            : 0;
  }
  return right;
}

/// Requests at one replica, for as long as it lives.
class Traffic {
 public:
  explicit Traffic(Address at)
      : thread_([this, at = std::move(at)](const std::stop_token& stop) {
          for (int page = 0; !stop.stop_requested(); ++page) {
            const Message answer = get(at, fmt::format("/{}", page % 300));
            failures_ += answer.whole && answer.status() == 200 ? 0 : 1;
            std::this_thread::sleep_for(1ms);
          }
        }) {}
  int failures() const { return failures_; }

 private:
  std::atomic<int> failures_ = 0;
  std::jthread thread_;
};

}  // namespace

TEST_CASE("replicas that know one address form a cluster, which grows to five without asking the server") {
  const Origin server = echoing_server();
  Replicas replicas(server.url());
  replicas.form(4);
  CHECK(right_answers(replicas, {0, 1, 2, 3}, 200) + right_answers(replicas, {0, 1, 2, 3}, 200, 1) == 400);
  CHECK(server.requests() == 200);
  replicas.start(4, {"--peers", replicas[2].link.text()});
  REQUIRE(replicas.become(5));
  CHECK(right_answers(replicas, {0, 1, 2, 3, 4}, 200) == 200);
  CHECK(server.requests() == 200);
  CHECK(replicas.status().at(4).objects > 10);
}

TEST_CASE("a rolling restart with disks, a fall to three and a kill fail no request at a live replica") {
  const Origin server = echoing_server();
  Replicas replicas(server.url());
  const auto start = [&](std::size_t number) {
    replicas.start(number,
                   {"--disk", "64MiB", "--disk-path", replicas.scratch.path() / std::to_string(number),
                    "--peers", replicas[0].link.text(), replicas[1].link.text()});
  };
  for (std::size_t number = 0; number < 4; ++number) start(number);
  REQUIRE(replicas.become(4));
  CHECK(right_answers(replicas, {0, 1, 2, 3}, 300) == 300);
  for (std::size_t number = 0; number < 4; ++number) {
    const Traffic traffic(replicas[(number + 1) % 4].http);
    CHECK(replicas.stop(number, SIGTERM) == 0);
    start(number);
    REQUIRE(replicas.become(4));
    CHECK(traffic.failures() == 0);
  }
  const int before = server.requests();
  CHECK(right_answers(replicas, {0, 1, 2, 3}, 300, 1) == 300);
  CHECK(server.requests() == before);

  const Traffic traffic(replicas[0].http);
  replicas.stop(3, SIGTERM);
  CHECK(eventually([&] { return replicas.status().size() == 3; }));
  replicas.stop(2, SIGKILL);
  REQUIRE(replicas.become(2));
  CHECK(right_answers(replicas, {0, 1}, 300) == 300);
  CHECK(traffic.failures() == 0);
}

TEST_CASE("a replica that was down serves nothing from its disk that was purged meanwhile") {
  std::atomic<int> version = 1;
  const Origin server(
      [&](Peer& peer, Message&, int) { peer.send(response(kFresh, std::to_string(version))); });
  Replicas replicas(server.url());
  const Arguments disk{"--disk", "64MiB", "--disk-path", replicas.scratch.path() / "disk"};
  replicas.start(0);
  replicas.start(1, disk);
  REQUIRE(replicas.become(2));
  for (int page = 0; page < 20; ++page) get(replicas[1].http, fmt::format("/{}", page));
  replicas.stop(1, SIGTERM);
  version = 2;
  REQUIRE(replicas.command({"purge", "/", "--prefix"}).status == 0);
  const auto answers = [&] {
    std::string all;
    for (int page = 0; page < 20; ++page) all += get(replicas[1].http, fmt::format("/{}", page)).body;
    return all;
  };
  replicas[0].process->child().signal(SIGSTOP);
  replicas.start(1, disk);
  const std::string early = answers();
  const bool is_still_joining = get(replicas[1].probes, "/readyz").body.starts_with("looking");
  replicas[0].process->child().signal(SIGCONT);
  if (is_still_joining) CHECK(early == std::string(20, '2'));
  REQUIRE(replicas.become(2));
  CHECK(answers() == std::string(20, '2'));
}

TEST_CASE("a frozen replica holds requests up only until its links time out, and then catches up on purges") {
  const Origin server = echoing_server();
  Replicas replicas(server.url(), {"--limit", "link_timeout=600ms"});
  replicas.form(3);
  right_answers(replicas, {2}, 30);
  replicas[2].process->child().signal(SIGSTOP);
  CHECK(right_answers(replicas, {0, 1}, 30) == 30);
  CHECK(replicas.command({"purge", "/", "--prefix"}).status == 0);
  replicas[2].process->child().signal(SIGCONT);
  REQUIRE(replicas.become(3));
  CHECK(replicas.status().at(2).objects == 0);
}

TEST_CASE("a crowd at all replicas gets a film of 100 MB by shared requests to the server") {
  const FilmServers server;
  Replicas replicas(server.url(), {"--limit", "link_timeout=1min"});
  replicas.form(4);
  const std::string film = "/100000000";
  std::atomic<int> whole = 0;
  {
    std::vector<std::jthread> crowd;
    crowd.reserve(8);
    for (std::size_t viewer = 0; viewer < 8; ++viewer) {
      crowd.emplace_back([&, viewer, at = replicas[viewer % 4].http] {
        Peer peer(at);
        peer.send(request(film));
        peer.read_head();
        ByteCount position = 0;
        for (; position < 100'000'000; position += 1'000'000) {
          if (!FilmServers::is_part_of(film, position, peer.read_bytes(1'000'000))) return;
          if (viewer % 3 == 0 && position == viewer * 10'000'000) std::this_thread::sleep_for(1s);
        }
        ++whole;
      });
    }
  }
  CHECK(whole == 8);
  // It is one unless a viewer is held up, which tests on virtual time leave out.
  CHECK(server.requests() < 8);
}

TEST_CASE("a wrong secret is refused and counted, and both sides say why") {
  const Origin server = echoing_server();
  Replicas replicas(server.url());
  replicas.form(1);
  const std::string other = replicas.scratch.write("other", std::string(32, 'x'));
  const auto& stranger = replicas.start(1, {"--cluster-secret", other});
  CHECK(says(*stranger.process, "another cluster secret"));
  CHECK(says(*replicas[0].process, "another cluster secret"));
  CHECK(replicas.total("secrets_refused") > 0);
  CHECK(replicas.status().size() == 1);
  CHECK(get(stranger.http, "/").status() == 200);
  const Ran ran = replicas.command({"status"}, 1);
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Catch::Contains("another cluster secret"));
}

TEST_CASE(
    "a name that is in use is refused and counted, both sides say why, and it is taken once it is free") {
  const Origin server = echoing_server();
  Replicas replicas(server.url());
  replicas.form(2);
  const std::size_t holder = GENERATE(0, 1);
  const auto& twin = replicas.start(
      2, {"--name", fmt::format("r{}", holder), "--peers", replicas[0].link.text(), replicas[1].link.text()});
  for (const std::size_t number : {0, 1, 2}) CHECK(says(*replicas[number].process, "the name is in use"));
  CHECK(replicas.total("names_refused") > 0);
  CHECK(replicas.status().at(holder).pid == replicas[holder].process->child().pid());
  replicas.stop(holder, SIGTERM);
  REQUIRE(replicas.become(2, 1 - holder));
  CHECK(replicas.status(1 - holder).at(holder).pid == twin.process->child().pid());
}

TEST_CASE("a secret is the same however its file was saved, and a short one is refused") {
  Replicas replicas("http://127.0.0.1:1");
  replicas.form(1);
  const auto status_with = [&](const std::string& text) {
    return run_hopcache({"status", "--admin", replicas[0].admin.text(), "--cluster-secret",
                         replicas.scratch.write("saved", text)});
  };
  const std::string secret = "0123456789abcdef0123456789abcdef";
  for (const std::string& text : {secret, secret + "\r\n", "\xEF\xBB\xBF" + secret + " \n\n"})
    CHECK(status_with(text).status == 0);
  CHECK_THAT(status_with(secret.substr(1)).errors,
             Catch::Contains("needs 32 bytes or more, and this has 31"));
  CHECK_THAT(status_with(std::string(40, '\n')).errors, Catch::Contains("needs 32 bytes or more"));
}

TEST_CASE("replicas take a new secret from their file, lose no link, and then refuse the old one") {
  const Origin server = echoing_server();
  Replicas replicas(server.url(), {"--limit", "link_timeout=1min"});
  replicas.form(2);
  const std::string old = replicas.scratch.write("old", "0123456789abcdef0123456789abcdef");
  replicas.scratch.write("secret", std::string(64, 'n'));
  for (const std::size_t number : {0, 1}) REQUIRE(says(*replicas[number].process, "reloaded"));
  replicas.start(2);
  REQUIRE(replicas.become(3));
  CHECK(replicas.total("links_lost") == 0);
  CHECK(run_hopcache({"status", "--admin", replicas[0].admin.text(), "--cluster-secret", old}).status == 1);
}

TEST_CASE("replicas that accept two secrets link whichever each shows") {
  Replicas replicas("http://127.0.0.1:1");
  const std::string next = replicas.scratch.write("next", std::string(64, 'n'));
  replicas.start(0, {"--cluster-secret", replicas.secret, "--cluster-secret", next});
  replicas.start(1, {"--cluster-secret", next, "--cluster-secret", replicas.secret});
  CHECK(replicas.become(2));
}
