#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "capsules/shipped.hpp"
#include "pages/store.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using Catch::Matches;

namespace {

bool maps(const status::Status& node, const std::string& library) {
  return read_file("/proc/" + std::to_string(node.pid) + "/maps", 16 * kMiB).find(library) !=
         std::string::npos;
}

bool all_run(const Cluster& cluster, const std::string& heuristic) {
  return std::ranges::all_of(cluster.status(),
                             [&](const status::Status& node) { return node.heuristic.name == heuristic; });
}

}  // namespace

TEST_CASE("the cache's shared object is mapped only once a push asks for a page to be kept") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.heuristic = "threshold-push", .edge_cache = "0"});
  for (const char* page : {"/a", "/b", "/c"}) get(cluster.edge(), page);
  for (const status::Status& node : cluster.status())
    CHECK((!maps(node, "cache.so") && !node.cache_installed));
  get(cluster.edge(), "/a");
  CHECK_THAT(get(cluster.edge(), "/a").field("Cache-Status"), Catch::StartsWith("core; hit"));
  for (const status::Status& node : cluster.status()) {
    CHECK(maps(node, "cache.so") == (node.name == "core"));
    CHECK(maps(node, "proxy.so") == (node.name != "core"));
  }
  CHECK_THAT(
      cluster.command({"status"}).output,
      Matches(
          R"(NODE .*\norigin .*\ncore +\d+  threshold-push \w{12} +[\d.]+ K?i?B +1 +5 +1 +0 +2\nedge .*\n)"));
  CHECK_THAT(cluster.command({"status", "--json"}).output,
             Catch::StartsWith(R"({"format":1,"nodes":[{"name":"origin")") &&
                 Contains(R"("holding_cost":0})") &&
                 Contains(R"("cache":{"installed":true,"objects":1,"bytes":)"));
}

TEST_CASE("twenty loads under steady traffic fail no request") {
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.send(response("Cache-Control: max-age=1\r\n", asked.first_line() + pattern(5000)));
  });
  const Cluster cluster(
      origin.url(),
      {.links = kAloneAndOnAPath[1], .cache = "100kB", .edge_cache = "100kB", .threads = GENERATE(1U, 3U)});
  std::atomic<int> good = 0;
  std::atomic<int> bad = 0;
  std::vector<std::jthread> clients;
  for (unsigned seed = 1; seed <= 4; ++seed) {
    clients.emplace_back([&, seed](const std::stop_token& stop) {
      Peer client(cluster.edge());
      const std::string filler = pattern(5000);
      for (unsigned i = 0; !stop.stop_requested(); ++i) {
        const std::string page = "/" + std::to_string(i * seed % 40 % (1 + i % 40));
        client.send(request(page));
        ++(client.read().body == "GET " + page + " HTTP/1.1" + filler ? good : bad);
      }
    });
  }
  const Names heuristics{"threshold-push", "leave-copy-down",
                         std::string(SOURCE_DIR) + "/examples/second-request.lua", "none",
                         "leave-copy-everywhere"};
  for (std::size_t i = 0; i < 20; ++i) {
    const int before = good;
    CHECK_THAT(cluster.command({"load", heuristics[i % 5]}).output, Contains("in force on 4 of 4 nodes"));
    CHECK(eventually([&] { return good > before + 50 || bad > 0; }));
  }
  clients.clear();
  CHECK(bad == 0);
  CHECK(cluster.total("hook_faults") == 0);
}

TEST_CASE("every shipped heuristic and eviction serves live traffic from small caches") {
  Origin origin([](Peer& peer, Message& asked, int) { peer.send(response(kFresh, asked.first_line())); });
  const Cluster cluster(origin.url(), {.links = kAloneAndOnAPath[1], .cache = "8kB", .edge_cache = "8kB"});
  std::vector<Arguments> loads;
  for (const auto& heuristic : capsules::shipped_heuristics())
    loads.push_back({"load", std::string(heuristic.name)});
  loads.push_back({"load", "crrp", "--set", "probes=1"});
  for (const std::string_view eviction : ee::kEvictions) {
    const std::string name(eviction);
    loads.push_back(
        {"load", cluster.scratch().write(name + ".lua", "return { name = 'e', eviction = '" + name +
                                                            "', on_data = function(n, d) n:store(d) end }")});
  }
  Peer client(cluster.edge());
  unsigned asked = 0;
  for (const Arguments& load : loads) {
    REQUIRE(cluster.command(load).status == 0);
    for (int i = 0; i < 60; ++i, ++asked) {
      const std::string page = "/" + std::to_string(asked / 2 * 7 % 29);
      client.send(request(page));
      REQUIRE(client.read().body == "GET " + page + " HTTP/1.1");
    }
  }
  CHECK(cluster.total("hook_faults") == 0);
  CHECK(cluster.total("evicted") > 100);
}

TEST_CASE("hits on worker threads reach the heuristic in batches, each once") {
  Origin origin(response(kFresh));
  const Scratch scratch;
  const Cluster cluster(origin.url(), {.links = "",
                                       .heuristic = scratch.write("h.lua", R"(local hits = 0
    return { name = "counter", on_data = function(node, data) node:store(data) end,
      on_hit = function(node, hit) hits = hits + hit.count if hits == 400 then node:drop(hit) end end })"),
                                       .threads = 4});
  get(cluster.edge(), "/x");
  std::string hundred;
  for (int i = 0; i < 100; ++i) hundred += request("/x");
  std::vector<Peer> clients;
  for (int i = 0; i < 4; ++i) clients.emplace_back(cluster.edge()).send(hundred);
  for (int i = 0; i < 400; ++i) REQUIRE(clients[i / 100].read().was_hit());
  CHECK(eventually([&] { return cluster.status("").objects == 0; }));
  CHECK(cluster.total("hits") == 400);
}

TEST_CASE("load and rollback act on every node, and a bad file on none") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.links = GENERATE(from_range(kAloneAndOnAPath))});
  CHECK_THAT(cluster.command({"rollback"}).errors, Contains("no earlier heuristic"));
  CHECK(cluster.command({"load", "threshold-push", "--set", "let_go=false"}).status == 0);
  CHECK(cluster.command({"load", "none", "--site", "*"}).status == 0);
  CHECK(cluster.status("edge").sites.at("*").name == "none");
  CHECK(cluster.command({"load", "leave-copy-down"}).status == 0);
  CHECK(cluster.status("edge").sites.empty());

  const std::string broken =
      cluster.scratch().write("broken.lua", "\n\nreturn { name = 'x', on_data = function( }");
  const std::string cache = read_file(built("lib/hopcache/cache.so"), 64 * kMiB);
  const std::vector<std::pair<Arguments, std::string>> failures{
      {{"load", broken}, broken + ":3: "},
      {{"load", "missing.lua"}, "missing.lua: No such file"},
      {{"load", "none", "--set", "a=1"}, "unknown parameter 'a'"},
      {{"load", "none", "--site", "x.test"}, "unknown site 'x.test'"},
      {{"load", cluster.scratch().write("text.so", "hello")}, "not a shared object"},
      {{"load", cluster.scratch().write("cut.so", cache.substr(0, 5000))}, "cut short"},
      {{"load", built("lib/hopcache/cache.so")}, "not a heuristic"},
  };
  for (const auto& [arguments, message] : failures) {
    const Ran ran = cluster.command(arguments);
    CHECK(ran.status == 1);
    CHECK_THAT(ran.errors, Contains(message));
  }
  CHECK(all_run(cluster, "leave-copy-down"));
  cluster.command({"rollback"});
  CHECK((all_run(cluster, "threshold-push") && cluster.status("edge").sites.size() == 1));
  cluster.command({"rollback"});
  cluster.command({"rollback"});
  CHECK(all_run(cluster, "leave-copy-everywhere"));
}

TEST_CASE("up outlives a node, which fetches the current heuristic when it is started again") {
  Origin origin(response(""));
  Cluster cluster(origin.url());
  cluster.command({"load", "none"});
  const auto nodes = cluster.status();
  kill(static_cast<pid_t>(cluster.status("core").pid), SIGKILL);
  REQUIRE(eventually([&] { return cluster.status("edge").neighbours.empty(); }));
  const Message failed = get(cluster.edge(), "/x");
  CHECK((failed.status() == 502 && failed.body.find("no route to origin") != std::string::npos));
  const Ran load = cluster.command({"load", std::string(SOURCE_DIR) + "/examples/second-request.lua"});
  CHECK((load.status == 0 && load.errors.starts_with("not reached: core")));

  Process core({kHopcache, "node", "--testbed", cluster.file(), "--name", "core"});
  REQUIRE(eventually([&] { return cluster.is_ready() && all_run(cluster, "second-request"); }));
  CHECK(get(cluster.edge(), "/x").status() == 200);
  CHECK_THAT(cluster.command({"rollback"}).output, Matches("none .* on 3 of 3 nodes\n"));

  CHECK(core.child().stop() == 0);
  CHECK(cluster.process().child().stop() == 0);
  for (const status::Status& node : nodes) CHECK(kill(static_cast<pid_t>(node.pid), 0) == -1);
}

TEST_CASE("a node may join through a link that its neighbour's file does not have") {
  Origin origin(response(""));
  const Cluster cluster(origin.url());
  cluster.command({"load", "none"});
  const std::string name = GENERATE("aaa", "zzz");
  const Address http = free_address();
  const std::string longer = cluster.scratch().write(
      "longer.toml", read_file(cluster.file(), kMiB) + "[nodes." + name + "]\noverlay = '" +
                         free_address().text() + "'\nadmin = '" + free_address().text() + "'\nhttp = '" +
                         http.text() + "'\n[[links]]\nbetween = ['core', '" + name + "']\n");
  Process joiner({kHopcache, "node", "--testbed", longer, "--name", name});
  REQUIRE(eventually([&] { return joiner.errors().find("heuristic none") != std::string::npos; }));
  CHECK(get(http, "/x").status() == 200);
}

TEST_CASE("get injects a request and traces it, and send runs a program of the user's") {
  const std::string body = pattern(3 * kMiB);
  Origin origin([&](Peer& peer, Message& asked, int) {
    if (asked.first_line() == "GET /x HTTP/1.1") return void(peer.send(response(kFresh, body)));
    peer.send(asked.first_line() == "GET /cut HTTP/1.1" ? response("", body).substr(0, 500'000)
                                                        : response("", "", "404 Not Found"));
    peer.end_output();
  });
  const Cluster cluster(origin.url(), {.edge_cache = "0", .link_lines = "delay = '5ms'"});
  const Ran miss = cluster.command({"get", "/x", "--via", "edge", "--trace"});
  CHECK((miss.output == body));
  CHECK_THAT(
      miss.errors,
      Matches(
          R"(1  edge .* passed it on\n2  core .* kept a copy\n3  origin .* from the server\n200 OK, answered by origin.*\n)"));
  CHECK(std::stod(miss.errors.substr(11)) >= 20);

  const std::string file = cluster.scratch().path() / "page";
  const std::string url = "http://" + cluster.edge().text();
  CHECK_THAT(cluster.command({"get", url + "/x", "--via", "edge", "--trace", "-o", file}).errors,
             Contains("answered by core"));
  CHECK((run_hopcache({"get", url + "/x"}).output == body));
  for (const std::string page : {"/missing", "/cut"}) {
    CHECK(cluster.command({"get", page, "--via", "edge", "-o", file}).status == 1);
    CHECK(run_hopcache({"get", url + page, "-o", file}).status == 1);
  }
  CHECK((read_file(file, 4 * kMiB) == body));

  const Ran route = cluster.command({"send", std::string(SOURCE_DIR) + "/examples/traceroute.lua", "--via",
                                     "edge", "--to", "origin", "--count", "3", "--wait", "1min"});
  CHECK_THAT(route.output, Matches(R"(0  edge .*\n1  core .*\n2  origin .*\n)"));
  const std::string faulty =
      cluster.scratch().write("f.lua", R"(return { name = "f", capsules = { go = function(node, c)
    if c.arrived then error("at " .. c.notes.n + 1) end node:deliver({ c.notes.n }) end } })");
  const Ran fault =
      cluster.command({"send", faulty, "--via", "edge", "--to", "core", "--note", "n=4", "--wait", "5s"});
  CHECK((fault.status == 1 && fault.output == "{4}\n"));
  CHECK(fault.errors == faulty + ":2: at 5 (at node 'core')\n");
}
