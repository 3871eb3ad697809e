#include <catch2/catch.hpp>
#include <csignal>

#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

const std::string kFork = "origin-core core-edge1 core-edge2";

/// Every page's body and ETag are `version`.
Origin::Script versioned(const std::atomic<int>& version) {
  return [&version](Peer& peer, Message& request, int /*number*/) {
    peer.read_body(request);
    const std::string body = std::to_string(version);
    const std::string lines = "Cache-Control: max-age=600\r\nCache-Tag: all\r\nETag: \"" + body + "\"\r\n";
    peer.send(request.field("If-None-Match") == '"' + body + '"'
                  ? "HTTP/1.1 304 Not Modified\r\n" + lines + "\r\n"
                  : response(lines, body));
  };
}

}  // namespace

TEST_CASE("purge returns once no edge has the old version") {
  std::atomic<int> version = 0;
  Origin origin(versioned(version));
  const Cluster cluster(origin.url(), {.links = kFork, .threads = 2, .link_lines = "delay = '20ms'"});
  const auto at = [&](const char* edge, const std::string& target) {
    return run({"curl", "-s", "--noproxy", "*", "http://" + cluster.edge(edge).text() + target}).output;
  };
  CHECK(at("edge2", "/other") == "0");
  for (const Arguments& how : std::vector<Arguments>{{"http://" + cluster.edge("edge1").text() + "/a/x"},
                                                     {"/a/", "--prefix"},
                                                     {"/a/x", "--soft"},
                                                     {"--tag", "all"}}) {
    CAPTURE(how);
    CHECK(at("edge2", "/other") == "0");
    CHECK(at("edge1", "/a/x") == at("edge2", "/a/x"));
    ++version;
    Arguments command{"purge"};
    command.insert(command.end(), how.begin(), how.end());
    CHECK_THAT(cluster.command(command).output, Contains("on 4 of 4 nodes"));
    for (const char* edge : {"edge2", "edge1"}) CHECK(at(edge, "/a/x") == std::to_string(version));
  }
}

TEST_CASE("a node that stands alone purges a path, whatever Host its clients use") {
  std::atomic<int> version = 0;
  Origin origin(versioned(version));
  const Cluster cluster(origin.url(), {.links = ""});
  get(cluster.edge(), "/x");
  version = 1;
  CHECK(cluster.command({"purge", "/x"}).output == "purged on 1 of 1 nodes\n1 copy of the default site\n");
  CHECK(get(cluster.edge(), "/x").body == "1");
}

TEST_CASE("purge names the nodes that it did not reach, and what is wrong with its arguments") {
  Origin origin(response(""));
  const Cluster cluster(origin.url());
  kill(static_cast<pid_t>(cluster.status("edge").pid), SIGKILL);
  REQUIRE(eventually([&] { return !cluster.status("edge").was_reached(); }));
  const Ran ran = cluster.command({"purge", "/x"});
  CHECK((ran.status == 0 && ran.output == "purged on 2 of 3 nodes\n0 copies of the default site\n"));
  CHECK_THAT(ran.errors, Contains("not reached: edge"));
  CHECK_THAT(cluster.command({"purge"}).errors, Contains("give a URL, or --tag"));
  CHECK_THAT(cluster.command({"purge", "x"}).errors, Contains("'x' is neither a URL"));
  CHECK_THAT(cluster.command({"purge", "--tag", "a b"}).errors, Contains("repeat --tag"));
}

TEST_CASE("a strong site's change is found by polling, and reaches the edges") {
  const std::string mode = GENERATE("invalidate", "replicate", "adaptive");
  std::atomic<int> version = 0;
  Origin origin(versioned(version));
  const Cluster cluster(origin.url(), {.links = kFork,
                                       .sites = "'*' = { server = '" + origin.url() + "', consistency = '" +
                                                mode + "', poll = '100ms', lease = '1h' }"});
  REQUIRE(eventually([&] { return get(cluster.edge("edge1"), "/x").was_hit(); }));
  version = 1;
  CHECK(eventually([&] { return get(cluster.edge("edge1"), "/x").body == "1"; }));
  if (mode != "adaptive") CHECK((cluster.total("offers_sent") != 0) == (mode == "replicate"));
}

TEST_CASE("an upload that loses its route before any answer is sent again, up to 128 KiB") {
  const std::string body(GENERATE(5, 128 * kKiB, 128 * kKiB + 1), 'x');
  const bool fits = body.size() <= 128 * kKiB;
  std::atomic<bool> has_come = false;
  std::atomic<bool> may_answer = false;
  Origin origin([&](Peer& peer, Message& request, int number) {
    peer.read_body(request);
    has_come = true;
    if (number == 1) eventually([&] { return may_answer.load(); });
    peer.send(response("", request.body));
  });
  const Cluster cluster(origin.url(),
                        {.links = "origin-a origin-b a-edge b-edge", .limits = {{"reroute_timeout", "60s"}}});
  Peer client(cluster.edge());
  client.send(request("/x", "Content-Length: " + std::to_string(body.size()) + "\r\n", "PUT") + body);
  REQUIRE(eventually([&] { return has_come.load(); }));
  kill(static_cast<pid_t>(cluster.status("a").pid), SIGKILL);
  const Message answer = client.read();
  CHECK((fits ? answer.body == body : answer.status() == 502));
  CHECK(origin.requests() == (fits ? 2 : 1));
  may_answer = true;
}

TEST_CASE("multicast reaches a receiver that has joined through hopcache send") {
  Origin origin(response(""));
  const Cluster cluster(origin.url(), {.links = kFork});
  const std::string program = SOURCE_DIR "/examples/multicast.lua";
  Process receiver({kHopcache, "send", program, "--testbed", cluster.file(), "--via", "edge2", "--to",
                    "origin", "--type", "join", "--count", "2", "--wait", "60s"});
  cluster.command({"send", program, "--via", "origin", "--to", "origin", "--note", "text=news", "--note",
                   "every=0.05", "--note", "seconds=60", "--budget", "9999", "--wait", "200ms"});
  CHECK(receiver.finish().output == "news\nnews\n");
}
