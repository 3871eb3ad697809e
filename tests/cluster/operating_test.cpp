// One address operates a whole cluster; and what platforms expect of a node.
#include <fmt/core.h>

#include <boost/json.hpp>
#include <catch2/catch.hpp>
#include <csignal>

#include "base/allowance.hpp"
#include "base/file.hpp"
#include "tests/support/replicas.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

struct ThreeReplicas {
  ThreeReplicas() { replicas.form(3); }
  /// At every replica.
  void ask_for(const std::string& target, int times = 1) {
    for (int request = 0; request < 3 * times; ++request) get(replicas[request % 3].http, target);
  }

  Origin server{response(kFresh)};
  Replicas replicas{server.url()};
};

std::string one_file_for_all(const Origin& server, const Replicas::Replica& at, const std::string& more) {
  return fmt::format(
      "[nodes.any]\nhttp = '{}'\ncluster = '{}'\nadmin = '{}'\ncluster_secret = 'secret'\nsites = {{ "
      "'a.test' = '{}'{} }}\n",
      at.http.text(), at.link.text(), at.admin.text(), server.url(), more);
}

}  // namespace

TEST_CASE_METHOD(ThreeReplicas, "status, load, rollback, reload and purge reach all replicas through any") {
  CHECK_THAT(replicas.command({"status"}, 1).output, Contains("r0 ") && Contains("r1 ") && Contains("r2 "));
  ask_for("/page", 5);
  const Ran purged = replicas.command({"purge", "/page", "--require-all"}, 2);
  CHECK(purged.output == "purged on 3 of 3 nodes\n3 copies of the default site\n");
  ask_for("/page");
  CHECK(server.requests() == 2);
  CHECK_THAT(replicas.command({"load", "leave-copy-everywhere"}, 1).output, Contains("on 3 of 3 nodes"));
  CHECK_THAT(replicas.command({"load", "--rules", "standard"}, 2).output, Contains("on 3 of 3 nodes"));
  replicas.start(3);
  REQUIRE(replicas.become(4));
  CHECK(eventually([&] { return replicas.status().at(3).rules["*"].name == "standard"; }));
  replicas.command({"rollback"});
  CHECK_THAT(replicas.command({"rollback"}).output, Contains("cluster") && Contains("on 4 of 4 nodes"));
  CHECK(replicas.command({"reload"}).output == "reloaded 4 of 4 nodes\n");
}

TEST_CASE_METHOD(ThreeReplicas, "a purge that requires all fails while a replica has only just vanished") {
  replicas.stop(2, SIGKILL);
  const Ran ran = replicas.command({"purge", "/page", "--require-all"});
  CHECK((ran.status == 1 || replicas.status().size() == 2));
  CHECK_THAT(ran.output, Contains("purged on 2 of"));
}

TEST_CASE_METHOD(ThreeReplicas, "explain tells of the owner, from whichever replica it starts at") {
  std::string told;
  for (const char* via : {"r0", "r1", "r2"})
    told += replicas.command({"explain", "/page", "--via", via}).output;
  CHECK_THAT(told, Contains("which owns the page") && Contains("It asked the server for /page") &&
                       Contains("a hit at"));
  CHECK(server.requests() == 1);
}

TEST_CASE_METHOD(ThreeReplicas, "a recording through one replica has the requests of all") {
  const std::string file = replicas.scratch.path() / "recording";
  Process recorder({kHopcache, "record", "-o", file, "--admin", replicas[1].admin.text(), "--cluster-secret",
                    replicas.secret});
  REQUIRE(says(recorder, "Recording"));
  ask_for("/page", 2);
  recorder.child().signal(SIGINT);
  CHECK_THAT(recorder.finish().errors, Contains("Recorded 6 requests"));
  CHECK_THAT(read_file(file, kMiB), Contains(",r0,") && Contains(",r1,") && Contains(",r2,"));
}

TEST_CASE("advice says how many replicas a trace wants") {
  Replicas replicas("http://127.0.0.1:1", {"--cache", "100kB"});
  replicas.form(2);
  // Each of 200 pages takes 2 kB, so four replicas could just hold them if their shares were exact.
  std::string trace = "time,object,size\n";
  for (int request = 0; request < 3000; ++request)
    trace += fmt::format("{},{},1000\n", request, quick_hash("", request) % 200);
  const Ran ran =
      replicas.command({"advise", "--json", "--trace", replicas.scratch.write("trace.csv", trace)});
  INFO(ran.errors);
  const boost::json::value advice = boost::json::parse(ran.output);
  CHECK(advice.at("current").at("heuristic") == "cluster");
  // Those tried are 3, 4, 6 and 8. The copies of busy pages may take the spare room of six.
  const std::int64_t enough = advice.at("sizes").at("replicas").at("enough").as_int64();
  CHECK((enough == 6 || enough == 8));
}

TEST_CASE_METHOD(ThreeReplicas, "curl reads the live page's figures with the certificates that keys makes") {
  const std::filesystem::path keys = replicas.scratch.path() / "keys";
  REQUIRE(run_hopcache({"keys", "--cluster-secret", replicas.secret, "-o", keys}).status == 0);
  const Arguments call{"curl",
                       "-s",
                       "--noproxy",
                       "*",
                       "--cacert",
                       keys / "authority.pem",
                       "-H",
                       "Authorization: any",
                       "https://" + replicas[1].admin.text() + "/overlay"};
  CHECK(run(call).status != 0);
  Arguments certified = call;
  certified.insert(certified.end(), {"--cert", keys / "client.pem", "--key", keys / "client.key"});
  CHECK(eventually([&] {
    const boost::json::array nodes = boost::json::parse(run(certified).output).at("nodes").as_array();
    return nodes.size() == 3 && std::ranges::all_of(nodes, [](const auto& node) {
             return node.at("links").as_array().size() == 2;
           });
  }));
}

TEST_CASE(
    "a replica runs from a file under its host's name, and follows changes of sites and rules by itself") {
  const Origin server(response(kFresh));
  Replicas replicas(server.url());
  const std::string file = replicas.scratch.write("cluster.toml", one_file_for_all(server, replicas[0], ""));
  CHECK(run_hopcache({"check", file}).errors.empty());
  const Process node({"env", "HOPCACHE_TESTBED=" + file, kHopcache, "node"});
  REQUIRE(says(node, "serving"));
  CHECK(replicas.status().at(0).name + "\n" == run({"uname", "-n"}).output);
  CHECK_THAT(run({"env", "HOPCACHE_TESTBED=" + file, kHopcache, "status"}).output, Contains("cluster "));

  const auto rules = [&](int status) {
    replicas.scratch.write(
        "b.lua",
        fmt::format("return {{ name = 'b', on_client_request = function(r) r:redirect('/', {}) end }}",
                    status));
  };
  const auto status_of_b = [&] {
    Peer peer(replicas[0].http);
    peer.send("GET /old HTTP/1.1\r\nHost: b.test\r\n\r\n");
    return peer.read().status();
  };
  rules(301);
  replicas.scratch.write("cluster.toml",
                         one_file_for_all(server, replicas[0],
                                          ", 'b.test' = { server = 'http://127.0.0.1:1', rules = 'b.lua' }"));
  CHECK(eventually([&] { return status_of_b() == 301; }));
  rules(302);
  CHECK(eventually([&] { return status_of_b() == 302; }));
}

TEST_CASE("a cluster's file is refused with the line of what a cluster has no use for") {
  const Scratch scratch;
  const std::string replica =
      "[nodes.a]\nhttp = '127.0.0.1:1'\ncluster = '0.0.0.0:2'\nsites = { '*' = 'http://h' }\n";
  const std::string secret = "cluster_secret = 's'\n";
  const auto [text, message] = GENERATE_COPY(table<std::string, std::string>({
      {replica, ":1: a needs the key 'cluster_secret'"},
      {replica + secret + "overlay = '127.0.0.1:3'",
       ":6: a replica takes its links at the address in cluster"},
      {replica + secret + "peers = ['0.0.0.0:7000']", ":6: peers: '0.0.0.0:7000' cannot be dialled"},
      {replica + secret + "cache = '101%'", ":6: cache: '101%' is not a share of the memory"},
      {replica + secret + "[[links]]\nbetween = ['a', 'b']", ":6: replicas link to each other by themselves"},
      {replica + secret + "[nodes.b]\noverlay = '127.0.0.1:3'\nadmin = '127.0.0.1:4'",
       ":6: 'b' has no cluster"},
  }));
  CHECK_THAT(run_hopcache({"check", scratch.write("c.toml", text)}).errors, Contains(message));
}

TEST_CASE("check warns of a heuristic that can never keep a page on these nodes") {
  const Scratch scratch;
  std::string nodes = "links = [{ between = ['n1', 'n2'] }]\n";
  for (const int number : {1, 2}) {
    nodes += fmt::format(
        "[nodes.n{0}]\noverlay = '127.0.0.1:1{0}'\nadmin = '127.0.0.1:2{0}'\nhttp = '127.0.0.1:3{0}'\nsites "
        "= {{ '*' = 'http://h' }}\n",
        number);
  }
  const Ran ran = run_hopcache({"check", scratch.write("equal.toml", nodes)});
  CHECK(ran.status == 0);
  CHECK_THAT(ran.errors, Contains("threshold-push will never keep a page"));
  CHECK(
      run_hopcache({"check", scratch.write("equal.toml", "heuristic = 'cluster'\n" + nodes)}).errors.empty());
}

TEST_CASE("variables give a node its flags, the command line wins, and an error names the variable") {
  const Origin server(response(kFresh));
  Replicas replicas(server.url());
  const auto& at = replicas[0];
  Arguments command{"env",
                    "HOPCACHE_LISTEN=" + at.http.text(),
                    "HOPCACHE_ORIGIN=" + server.url(),
                    "HOPCACHE_CLUSTER=" + at.link.text(),
                    "HOPCACHE_CLUSTER_SECRET=" + replicas.secret + "\n",
                    "HOPCACHE_ADMIN=" + at.admin.text(),
                    "HOPCACHE_PEERS=127.0.0.1:1, 127.0.0.1:2",
                    "HOPCACHE_NAME=loses",
                    "HOPCACHE_SET=busy=7 share=0.2",
                    "HOPCACHE_THREADS=auto",
                    "HOPCACHE_COMPRESS=false",
                    "HOPCACHE_DISK=",
                    "HOPCACHE_PORT=tcp://10.0.0.1:80",
                    "HOPCACHE_CACHE=25%",
                    kHopcache,
                    "node",
                    "--name=wins"};
  const Process node(command);
  REQUIRE(replicas.become(1));
  const status::Status status = replicas.status().at(0);
  CHECK((status.name == "wins" && status.capacity == read_allowance().memory / 4));
  CHECK(status.heuristic.parameters == ee::Parameters{{"busy", "7"}, {"share", "0.2"}});
  CHECK(status.cluster->unlinked.size() == 2);
  command[command.size() - 4] = "HOPCACHE_CACHE=much";
  CHECK_THAT(run(command).errors, Contains("--cache has come from HOPCACHE_CACHE"));
}

TEST_CASE("memory and cores are the least that any control group above the process allows") {
  using Files = std::map<std::string, std::string>;
  const auto allowance_with = [](const std::string& groups, const Files& files) {
    const Scratch root;
    replace_file(root.path() / "proc/self/cgroup", groups);
    for (const auto& [file, text] : files) replace_file(root.path() / "sys/fs/cgroup" / file, text);
    const Allowance allowance = read_allowance(root.path());
    return std::pair(allowance.memory, allowance.cores);
  };
  const auto machine = allowance_with("", {});
  CHECK(machine.second == usable_cores());
  const auto limited = std::pair<ByteCount, unsigned>(1000, 1);
  CHECK(allowance_with("0::/\n", {{"memory.max", "max\n"}, {"cpu.max", "max 100000\n"}}) == machine);
  CHECK(allowance_with("0::/\n", {{"memory.max", "1000\n"}, {"cpu.max", "5000 100000\n"}}) == limited);
  CHECK(allowance_with("0::/pod/box:1\n", {{"pod/memory.max", "1000\n"},
                                           {"pod/box:1/memory.max", "2000\n"},
                                           {"pod/box:1/cpu.max", "1 1\n"}}) == limited);
  const std::string first_version = "4:memory:/docker/1\n3:cpu,cpuacct:/docker/1\n";
  const auto with_quota = [&](const char* memory, const char* quota) {
    return allowance_with(first_version, {{"memory/memory.limit_in_bytes", memory},
                                          {"cpu,cpuacct/cpu.cfs_quota_us", quota},
                                          {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
  };
  CHECK(with_quota("1000\n", "100000\n") == limited);
  CHECK(with_quota("9223372036854771712\n", "-1\n") == machine);
  CHECK(with_quota("1000\n", "150000\n").second == std::min(2U, machine.second));
}

TEST_CASE("after SIGTERM a node is not ready, but serves old and new connections for its drain delay") {
  const Origin server(response(kFresh));
  Replicas replicas(server.url(), {"--drain-delay", "1h"});
  replicas.form(2);
  const auto& leaving = replicas[1];
  CHECK(get(leaving.probes, "/readyz").status() == 200);
  CHECK_THAT(get(leaving.probes, "/metrics").body, Contains("hopcache_cluster_replicas 2\n"));
  CHECK(get(leaving.probes, "/status").status() == 404);
  Peer kept(leaving.http);
  leaving.process->child().signal(SIGTERM);
  REQUIRE(eventually([&] { return get(leaving.probes, "/readyz").status() == 503; }));
  CHECK(get(leaving.probes, "/livez").status() == 200);
  CHECK(get(leaving.http, "/new").status() == 200);
  kept.send(request("/old"));
  const Message answer = kept.read();
  CHECK((answer.status() == 200 && answer.field("Connection") == "close"));
  CHECK(replicas.stop(1, SIGTERM) == 0);
}
