// What an operator sees of running nodes: metrics, logs, `status --watch`, and what the live page is told.
#include <fmt/core.h>

#include <boost/json.hpp>
#include <catch2/catch.hpp>
#include <csignal>
#include <sstream>

#include "ee/counters.hpp"
#include "overlay/credentials/token.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

namespace json = boost::json;

const std::string kFreshPage = response("Cache-Control: max-age=600\r\n");

Message ask(const Address& admin, const std::string& target) {
  return get(admin, target, "Authorization: Bearer " + credentials::read_token() + "\r\n");
}

std::vector<std::string> whole_lines(const std::string& text) {
  std::istringstream stream(text.substr(0, text.rfind('\n') + 1));
  std::vector<std::string> lines;
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

bool contains(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

/// What a node says of one page, once all the others have told it.
json::value sought(const Address& admin, const std::string& query) {
  json::value page;
  REQUIRE(eventually([&] {
    page = json::parse(ask(admin, "/overlay?page=" + query).body).at("sought");
    return page.at("complete") == true;
  }));
  return page;
}

}  // namespace

TEST_CASE("the metrics have every counter, the cache and the links, and need the token") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url(), {.edge_cache = "0"});
  for (const char* path : {"/a", "/a", "/a", "/b"}) get(cluster.edge(), path);
  CHECK(get(cluster.admin("core"), "/metrics").status() == 401);

  const Message metrics = ask(cluster.admin("core"), "/metrics");
  CHECK_THAT(metrics.field("Content-Type"), Catch::StartsWith("text/plain; version=0.0.4"));
  for (const char* line : {"hopcache_requests_total 4", "hopcache_hits_total 2", "hopcache_cache_objects 2",
                           "hopcache_cache_capacity_bytes 33554432", "hopcache_admin_refused_total 1",
                           "hopcache_link_up{neighbour=\"edge\"} 1", "hopcache_routes 2",
                           "# TYPE hopcache_hits_total counter", "# TYPE hopcache_cache_objects gauge"}) {
    CHECK_THAT(metrics.body, Contains(fmt::format("\n{}\n", line)));
  }
  for (const std::string_view counter : ee::kCounterNames)
    CHECK_THAT(metrics.body, Contains(fmt::format("\nhopcache_{}_total ", counter)));
  CHECK_THAT(metrics.body.substr(metrics.body.find("\nprocess_open_fds "), 30),
             Catch::Matches(R"(\nprocess_open_fds [1-9]\d?\n[^]*)"));

  kill(static_cast<pid_t>(cluster.status("origin").pid), SIGKILL);
  CHECK(eventually([&] {
    return contains(ask(cluster.admin("core"), "/metrics").body,
                    "hopcache_link_up{neighbour=\"origin\"} 0\n");
  }));
}

TEST_CASE("with --log-format json each line of each node is one object, whatever its message holds") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url(), {.by_hand = true});
  Process up({kHopcache, "up", cluster.file(), "--log-format", "json", "--log-level", "debug"});
  REQUIRE(eventually([&] { return up.output().starts_with("ready"); }));
  get(cluster.edge(), "/\"},{\\%v{}\xc3\xa9\xff");
  kill(static_cast<pid_t>(cluster.status("origin").pid), SIGKILL);
  REQUIRE(eventually([&] { return contains(up.errors(), "has ended"); }));
  CHECK(up.child().stop() == 0);

  std::map<std::string, json::object> latest;
  for (const std::string& line : whole_lines(up.errors())) {
    INFO(line);
    json::object entry = json::parse(line).as_object();
    CHECK_THAT(json::value_to<std::string>(entry.at("time")),
               Catch::Matches(R"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z)"));
    latest[json::serialize(entry.at("node")) + json::serialize(entry["event"])] = entry;
  }
  json::object& request = latest[R"("core""requests")"];
  CHECK(request["level"] == "debug");
  CHECK_THAT(json::value_to<std::string>(request["message"]), Catch::EndsWith("/\"},{\\%v{}\xc3\xa9\\xff"));
  CHECK(latest[R"("up"null)"]["level"] == "warning");
}

TEST_CASE("status --watch shows rates and a node's death, until it is interrupted") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url());
  get(cluster.edge(), "/page");
  Process table({kHopcache, "status", "--watch", "--testbed", cluster.file()});
  Process lines({kHopcache, "status", "--watch", "--json", "--testbed", cluster.file()});
  CHECK(eventually([&] {
    get(cluster.edge(), "/page");
    return contains(table.output(), " requests/s, 0% of them to a server\n");
  }));
  kill(static_cast<pid_t>(cluster.status("origin").pid), SIGKILL);
  CHECK(eventually([&] { return contains(table.output(), "2 of 3 nodes answer\n"); }));
  CHECK(eventually([&] { return contains(lines.output(), "\"reachable\":false"); }));

  for (Process* process : {&table, &lines}) {
    process->child().signal(SIGINT);
    CHECK(process->finish().status == 0);
  }
  CHECK_THAT(table.output(), Contains("REQUESTS/S") && Contains("not reached") && !Contains("\x1b"));
  for (const std::string& line : whole_lines(lines.output()))
    CHECK(json::parse(line).at("nodes").as_array().size() == 3);
}

TEST_CASE("any node says who holds a page, busy or not") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url(), {.heuristic = "leave-copy-down"});
  const auto fetch = [&](const std::string& path) {
    Peer client(cluster.edge());
    client.send(fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\n\r\n", path, cluster.edge().text()));
    REQUIRE(client.read().status() == 200);
  };
  for (int page = 0; page < 40; ++page) {
    for (int times = 0; times < 3; ++times) fetch(fmt::format("/busy/{}", page));
  }
  fetch("/quiet?a=1&b=%20");

  const Address& admin = cluster.admin("origin");
  const std::string quiet = "%2Fquiet%3Fa%3D1%26b%3D%2520";
  CHECK(sought(admin, quiet).at("holders") == json::array{"core"});
  CHECK(sought(admin, "http://" + origin.address().text() + quiet).at("holders") == json::array{"core"});
  CHECK(sought(admin, "http://" + cluster.edge().text() + quiet).at("holders") == json::array{"core"});
  CHECK(sought(admin, "/busy/7").at("holders") == json::array{"core", "edge"});
  CHECK(sought(admin, "/absent").at("holders") == json::array{});
  CHECK(json::parse(ask(admin, "/overlay").body).at("pages").as_array().size() == 10);

  CHECK_THAT(json::serialize(sought(admin, "nonsense")), Contains("not a URL or a path"));
  CHECK(sought(admin, "http://a/" + std::string(2046, 'x')).as_object().contains("error") == false);
  CHECK_THAT(json::serialize(sought(admin, "http://a/" + std::string(2047, 'x'))), Contains("2048 bytes"));
  CHECK(ask(admin, "/overlay?page=%zz").status() == 422);
}

TEST_CASE("the page's files need no token and tell nothing of the node, and all else does") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url());
  for (const char* path : {"/", "/live.js", "/live.css", "/icon.svg"}) {
    const Message file = get(cluster.admin("core"), path);
    CHECK(file.status() == 200);
    CHECK(file.body == get(cluster.admin("edge"), path).body);
    CHECK_THAT(file.field("Content-Security-Policy"), Contains("default-src 'none'") && !Contains("unsafe"));
  }
  for (const char* path : {"/overlay", "/live.js/../overlay", "/overlay?/", "/index.html"})
    CHECK(get(cluster.admin("core"), path).status() == 401);
  CHECK(get(cluster.admin("core"), "/", "Content-Length: 0\r\n", "POST").status() == 401);
}

TEST_CASE("a node that hangs is called silent, and all is forgotten once nobody watches") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url());
  // The nodes come by name: core, edge, origin.
  const auto state_of_edge = [&] {
    return json::parse(ask(cluster.admin("core"), "/overlay").body).at("nodes").at(1).at("state");
  };
  CHECK(state_of_edge() == "asked");
  CHECK(eventually([&] { return state_of_edge() == "answering"; }));
  const auto edge = static_cast<pid_t>(cluster.status("edge").pid);
  kill(edge, SIGSTOP);
  CHECK(eventually([&] { return state_of_edge() == "silent"; }));
  kill(edge, SIGCONT);
  CHECK(eventually([&] { return state_of_edge() == "answering"; }));
  CHECK(eventually([&] {
    std::this_thread::sleep_for(6s);  // to look is to watch
    return state_of_edge() == "asked";
  }));
}
