#include <sys/resource.h>

#include <catch2/catch.hpp>

#include "overlay/mesh/frame.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

TEST_CASE("a bad request gets its status and a closed connection, and what follows it is not read",
          "[http1]") {
  Origin origin(response(""));
  const Cluster cluster(origin.url(), either_layout());
  const std::vector<std::pair<std::string, unsigned>> cases{
      {request("/", "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n", "POST") + "0\r\n\r\n", 400},
      {request("/", "Transfer-Encoding: gzip\r\n", "POST"), 400},
      {request("/", "Transfer-Encoding: gzip, chunked\r\n", "POST") + "0\r\n\r\n", 501},
      {request("/", "Transfer-Encoding: chunked\r\n", "POST") + "zz\r\n", 400},
      {"GET / HTTP/1.1\r\n\r\n", 400},
      {"GET / HTTP/1.1\r\nHost: a/b\r\n\r\n", 400},
      {"GET / HTTP/1.1\nHost: a\n\n", 400},
      {"PRI * HTTP/2.0\r\n\r\n", 505},
      {request("relative"), 400},
      {request("/" + std::string(16 * 1024, 'a')), 414},
      {request("/", "A: " + std::string(64 * 1024, 'a') + "\r\n"), 431},
  };
  for (const auto& [bytes, status] : cases) {
    CAPTURE(bytes.substr(0, 80));
    Peer client(cluster.edge());
    client.send(bytes + request("/smuggled"));
    CHECK(client.read().status() == status);
    CHECK(client.has_closed());
  }
  CHECK(
      get(cluster.edge(), "/" + std::string(16 * 1024 - 1, 'a'), "A: " + std::string(47 * 1024, 'a') + "\r\n")
          .status() == 200);
  for (int number = 1; number <= origin.requests(); ++number)
    CHECK_THAT(origin.seen(number).first_line(), !Contains("smuggled"));
}

TEST_CASE("a bad response gives a 502 that says why, and is not stored") {
  const std::string start = "HTTP/1.1 200 OK\r\nCache-Control: max-age=60\r\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "without answering"},
      {"SSH-2.0-OpenSSH\r\n\r\n", "sent a bad header"},
      {start, "ended before the message did"},
      {start + "Content-Length: 1\r\nContent-Length: 2\r\n\r\nab", "sent a bad header"},
      {start + "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", "sent a bad header"},
      {start + "Transfer-Encoding: chunked\r\n\r\nzz\r\n", "sent a bad body"},
      {start + "A: " + std::string(64 * 1024, 'a') + "\r\n\r\n", "over the limit of 65536"},
      {"HTTP/1.1 101 Switching\r\nUpgrade: x\r\nConnection: upgrade\r\n\r\n", "unasked"},
  };
  Origin origin([&](Peer& peer, Message&, int number) {
    peer.send(cases.at(static_cast<std::size_t>(number) - 1).first);
    peer.end_output();
  });
  const Cluster cluster(origin.url(), either_layout());
  for (const auto& [bytes, why] : cases) {
    const Message answer = get(cluster.edge(), "/x");
    CHECK(answer.status() == 502);
    CHECK_THAT(answer.body, Contains(origin.address().text()) && Contains(why));
  }
}

TEST_CASE("a dead server gives 502, and a silent one 504") {
  const Layout layout = either_layout({{"server_timeout", "200ms"}});
  const Message dead = get(Cluster("http://" + free_address().text(), layout).edge(), "/x");
  CHECK(dead.status() == 502);
  CHECK_THAT(dead.body, Contains("Connection refused"));
  const Origin origin([](Peer&, Message&, int) {});
  const Message silent = get(Cluster(origin.url(), layout).edge(), "/x");
  CHECK(silent.status() == 504);
  CHECK_THAT(silent.body, Contains("was silent for 0.2 s"));
}

TEST_CASE("idle, trickling and stalled clients are timed out") {
  std::atomic<bool> download_cancelled = false;
  Origin origin([&](Peer& peer, Message& asked, int) {
    if (asked.head.starts_with("POST")) return peer.read_body(asked);
    peer.send("HTTP/1.1 200 OK\r\n\r\n");
    while (peer.send(std::string(65536, 'x'))) {
    }
    download_cancelled = true;
  });
  const Cluster cluster(origin.url(), either_layout({{"idle_timeout", "2s"}, {"header_timeout", "300ms"}}));
  Client idle(cluster.edge());
  Client uploader(cluster.edge());
  uploader.send(request("/x", "Content-Length: 9\r\n", "POST") + "abc");
  Client stalled(cluster.edge());
  stalled.send(request("/endless"));
  Peer trickler(cluster.edge());
  trickler.send("GET / HTTP/1.1\r\nA: ");
  CHECK(eventually(
      [&] { return !trickler.send("a") || cluster.access_log().find("\"-\" 408") != std::string::npos; }));
  CHECK(uploader.read().status() == 408);
  CHECK(idle.has_closed());
  CHECK(eventually([&] { return download_cancelled.load(); }));
}

TEST_CASE("running out of descriptors, or of allowed connections, only makes clients wait") {
  Origin origin(response("Cache-Control: max-age=600\r\n"));
  const bool by_descriptors = GENERATE(true, false);
  Cluster cluster(origin.url(), {.links = "", .limits = {{"connections", by_descriptors ? "1000" : "20"}}});
  get(cluster.edge(), "/x");
  get(cluster.edge(), "/x");
  const rlimit few{40, 40};
  // The sanitizers open a pipe to check a pointer, and fail without one.
  const bool is_short = by_descriptors && !is_sanitized();
  if (is_short) REQUIRE(prlimit(cluster.process().child().pid(), RLIMIT_NOFILE, &few, nullptr) == 0);
  std::list<Peer> clients;
  for (rlim_t i = 0; i < 3 * few.rlim_max; ++i) clients.emplace_back(cluster.edge()).send(request("/x"));
  for (; !clients.empty(); clients.pop_front()) REQUIRE(clients.front().read().body == "page");
  CHECK((cluster.total("accept_failures") > 0) == is_short);
}

TEST_CASE("the overlay and the admin API refuse whoever lacks the token, and count it", "[http1]") {
  Origin origin(response(""));
  const Cluster cluster(origin.url());
  const std::string hello = mesh::encode(mesh::Hello{.sender = {"edge"}}).head;
  for (const std::string& bytes : {hello, request("/"), mesh::encode(mesh::Heartbeat{}).head}) {
    Peer stranger(cluster.overlay("core"));
    stranger.send(bytes);
    CHECK(stranger.has_closed());
  }
  CHECK(get(cluster.admin("core"), "/status").status() == 401);
  CHECK(get(cluster.admin("core"), "/programs", "Authorization: Bearer guess\r\n", "POST").status() == 401);
  const status::Status core = cluster.status("core");
  for (const char* counter : {"links_refused", "frames_oversized", "frames_malformed"})
    CHECK(core.counters.at(counter) == 1);
  CHECK(core.counters.at("admin_refused") == 2);
  CHECK(get(cluster.edge(), "/x").status() == 200);
}

TEST_CASE("up starts nothing if a port is taken or the heuristic is wrong") {
  const Cluster cluster("http://127.0.0.1:1", {.heuristic = "my.lua", .by_hand = true});
  cluster.scratch().write("my.lua", "return {\n name = }");
  Ran ran = run_hopcache({"up", cluster.file()});
  CHECK((ran.status == 1 && ran.errors.starts_with("my.lua:2: unexpected symbol")));

  cluster.scratch().write("my.lua", "return { name = 'mine', on_data = function(n, d) n:store(d) end }");
  io::Loop loop;
  const io::Listener squatter(loop, cluster.edge(), {});
  for (const Arguments& command :
       {Arguments{"up", cluster.file()}, Arguments{"node", "--testbed", cluster.file(), "--name", "edge"}}) {
    ran = run_hopcache(command);
    CHECK(ran.status == 1);
    CHECK(ran.errors ==
          cluster.file() + ":24: cannot listen on " + cluster.edge().text() + ": Address already in use\n");
  }
}

TEST_CASE("a wrong flag is named") {
  const auto [arguments, message] = GENERATE(table<Arguments, std::string>({
      {{"--cache", "lots"}, "--cache: 'lots' is not a size"},
      {{"--heuristic", "best"}, "--heuristic: unknown heuristic 'best'"},
      {{"--eviction", "best"}, "--eviction: unknown eviction 'best'"},
      {{"--admin", "0.0.0.0:9"}, "--admin: '0.0.0.0:9' is not a loopback address"},
      {{"--set", "x"}, "--set: 'x' is not KEY=VALUE"},
      {{"--limit", "idle_timeout=5"}, "--limit idle_timeout: '5' is not a duration"},
      {{"--access-log", "/no/such/folder/log"}, "cannot open the access log"},
      {{"--threads", "0"}, "--threads"},
  }));
  Arguments all{"node", "--listen", free_address().text(), "--origin", "http://127.0.0.1:1"};
  all.insert(all.end(), arguments.begin(), arguments.end());
  const Ran ran = run_hopcache(all);
  CHECK(ran.status != 0);
  CHECK_THAT(ran.errors, Catch::StartsWith(message));
}

TEST_CASE("a command line that cannot mean what it says is refused with the cause") {
  const auto [arguments, cause] = GENERATE(table<Arguments, std::string>({
      {{"stauts"}, "unknown command 'stauts'; the commands are node, up,"},
      {{"replay", "t.csv", "--testbed", std::string(SOURCE_DIR) + "/examples/three-nodes.toml", "--with",
        "origin=core"},
       "not an option of a replay"},
      {{"up"}, "The testbed file is required"},
      {{"sim", "--merge", "part.json", "--cache", "5%"}, "--merge excludes --cache"},
      {{"sim", "--with", "seeds=2"}, "--with: use --seeds"},
      {{"sim", "--with", "topolgy.depth=2"}, "topology.*"},
      {{"sim", "--warm-up", "1x"}, "--warm-up: '1x'"},
      {{"node", "--listen", "127.0.0.1:1", "--origin", "http://127.0.0.1:2", "--poll", "5s"},
       "--poll: poll needs consistency"},
  }));
  const Ran ran = run_hopcache(arguments);
  CHECK(ran.status != 0);
  CHECK_THAT(ran.errors, Catch::Contains(cause));
}

TEST_CASE("what is allowed, but hardly meant, gets a warning") {
  const Origin origin(response(kFresh));
  Cluster cluster(origin.url(), {.cache = "64"});
  CHECK(says(cluster.process(), "a cache of 64 bytes has room for no page"));
  CHECK_THAT(cluster.command({"load", SOURCE_DIR "/examples/largest-first.lua"}).errors,
             Catch::Contains("no new pages"));
  CHECK(cluster.command({"load", "none"}).errors.empty());
  CHECK_THAT(cluster.command({"purge", "/news*"}).errors, Catch::Contains("use --prefix"));
}
