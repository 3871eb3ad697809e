#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <iostream>

#include "base/file.hpp"
#include "tests/advice/traces.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

double number(const boost::json::value& object, const char* first, const char* second) {
  return object.at(first).at(second).to_number<double>();
}

/// Asks an edge for pages, one after another, until it is destroyed.
std::jthread keep_asking(const Address& edge, std::function<int(int)> page_of) {
  return std::jthread([edge, page_of = std::move(page_of)](const std::stop_token& stop) {
    Peer client(edge);
    for (int i = 0; !stop.stop_requested(); ++i) {
      client.send(request(fmt::format("/{}", page_of(i))));
      client.read();
    }
  });
}

/// The pages of cyclic_trace take 1,000 bytes and their overhead, so it has room for some 50.
const Layout kOneCache{.links = "origin-edge", .edge_cache = "100kB"};

void check_predictions(const std::string& trace, const Layout& layout) {
  const Cluster cluster("http://" + free_address().text(), layout);
  const auto live = [&] {
    return Results({"replay", trace, "--testbed", cluster.file(), "--speed", "max", "--sequential",
                    "--warm-up", "50%"})(0, "origin_load");
  };
  const Results advice({"advise", "--testbed", cluster.file(), "--trace", trace});
  const double before = live();
  Arguments load;
  for (const auto& word : advice.json.at("best").at("load").as_array()) load.emplace_back(word.as_string());
  REQUIRE(cluster.command(load).status == 0);
  const double after = live();
  std::cout << fmt::format(
      "{} nodes: live {:.3f}, predicted {:.3f}; with {}: live {:.3f}, predicted {:.3f}\n",
      cluster.status().size(), before, number(advice.json, "current", "origin_load"),
      advice.json.at("best").at("label").as_string().c_str(), after,
      number(advice.json, "after_switch", "origin_load"));
  CHECK(advice.json.at("verdict") == "change");
  CHECK(before == Approx(number(advice.json, "current", "origin_load")).margin(0.03));
  CHECK(after == Approx(number(advice.json, "after_switch", "origin_load")).margin(0.03));
  CHECK(after < before);
}

Layout five_or_fifteen(const std::string& cache) {
  return GENERATE(true, false) ? Layout{.links = "origin-core core-edge core-edge2 core-edge3",
                                        .cache = cache,
                                        .edge_cache = cache}
                               : Layout{.links = kNetworkA, .cache = cache, .edge_cache = "0"};
}

}  // namespace

TEST_CASE("advice predicts the live origin load of bursty traffic, before and after the switch",
          "[.figures]") {
  const Scratch scratch;
  check_predictions(scratch.write("t.csv", bursty_trace(6000)), five_or_fifteen("40kB"));
}

TEST_CASE("advice predicts the live origin load of the NASA log, before and after the switch", "[.long]") {
  const std::string log = public_file("nasa-1995-07-01.log");
  if (log.empty()) return;
  check_predictions(log, five_or_fifteen("1MB"));
}

TEST_CASE(
    "advice for a loop over more pages than fit keeps a part of them, and tells what more room would give") {
  const Cluster cluster("http://" + free_address().text(),
                        {.links = "origin-edge", .edge_cache = "100kB", .by_hand = true});
  const std::string trace = cluster.scratch().write("t.csv", cyclic_trace(1600, 80));
  const std::string faulty = cluster.scratch().write(
      "faulty.lua", "return { name = 'faulty', on_data = function() error('oops') end }");
  const std::string report = cluster.scratch().path() / "report.html";
  const Results advice({"advise", faulty, "--testbed", cluster.file(), "--trace", trace, "--report", report});
  CHECK_THAT(advice.errors, Contains("Every node is out of reach") && Contains("faulty + lru is left out") &&
                                Contains("oops") && Contains("its pages never expire"));
  // LRU misses every time. A page takes 1,000 + 640 + 300 bytes and a few, so 51 fit, and 29 of 80 must miss.
  CHECK(number(advice.json, "current", "origin_load") == 1);
  CHECK(number(advice.json, "best", "origin_load") == Approx(29.0 / 80).margin(0.04));
  CHECK(number(advice.json, "gain", "value") == Approx(1 - number(advice.json, "best", "origin_load")));
  CHECK(number(advice.json, "sizes", "twice") == 0);
  CHECK(number(advice.json, "sizes", "half") > 54.0 / 80);
  CHECK_THAT(read_file(report, 16 * kMiB), Contains("0.25×") && Contains("hopcache load"));
}

TEST_CASE("no change is advised on a short trace, or where nothing can be gained") {
  const Cluster cluster("http://" + free_address().text(), kOneCache);
  const auto advise = [&](const std::string& trace) {
    const Ran ran =
        cluster.command({"advise", "--apply", "--trace", cluster.scratch().write("t.csv", trace)});
    CHECK(ran.status == 0);
    CHECK_THAT(ran.output, !Contains("hopcache load"));
    return ran.output;
  };
  CHECK_THAT(advise(cyclic_trace(999, 80)), Contains("No change: the trace is too short"));
  CHECK_THAT(advise(cyclic_trace(1, 1)), Contains("No change: the trace is too short"));
  CHECK_THAT(advise(cyclic_trace(1000, 1000)), Contains("No change: none of the"));
  // The first half has a loop, which another heuristic would win, and the second has pages that never return.
  std::string changing = cyclic_trace(600, 80);
  for (int i = 600; i < 1200; ++i) changing += fmt::format("{},once{},1000\n", i, i);
  CHECK_THAT(advise(changing), Contains("No change: the gain is within the noise"));
  CHECK(cluster.status("edge").deployment.version == 0);
}

TEST_CASE("--apply keeps a winner that does better live, and rolls back one that does worse") {
  Origin origin(response(kFresh, std::string(1000, 'x')));
  const Cluster cluster(origin.url(), kOneCache);
  const std::string trace = cluster.scratch().write("t.csv", cyclic_trace(1600, 80));
  const Arguments apply{"advise", "--trace", trace, "--apply", "--trial", "10min"};
  SECTION("on the traffic of the trace") {
    const std::jthread traffic = keep_asking(cluster.edge(), [](int i) { return i % 80; });
    const Ran ran = cluster.command(apply);
    INFO(ran.output << ran.errors);
    CHECK(ran.status == 0);
    CHECK_THAT(ran.output, Contains("\nAfter:  origin load") && Contains("is in force"));
    CHECK(cluster.status("edge").deployment.history.size() == 2);
  }
  SECTION("on traffic that turns bad with the switch") {
    bool is_loaded = false;
    const client::AdminClient admin(config::read_testbed(cluster.file()));
    const std::jthread traffic = keep_asking(cluster.edge(), [&](int i) {
      if (!is_loaded && i % 100 == 0) is_loaded = admin.status().front().deployment.version > 0;
      return is_loaded ? i : 0;
    });
    const Ran ran = cluster.command(apply);
    INFO(ran.output << ran.errors);
    CHECK(ran.status == 1);
    CHECK_THAT(ran.output, Contains("was rolled back: it did worse than the old one"));
    CHECK(cluster.status("edge").heuristic.name == "leave-copy-everywhere");
    CHECK(cluster.status("edge").eviction == "lru");
  }
}

TEST_CASE("--apply loads nothing while a node is out of reach, and names it") {
  const Cluster cluster(
      "http://" + free_address().text(),
      {.links = "origin-edge origin-spare", .cache = "0", .edge_cache = "100kB", .by_hand = true});
  const auto origin = cluster.start("origin");
  const auto edge = cluster.start("edge");
  const Ran ran = cluster.command(
      {"advise", "--apply", "--trace", cluster.scratch().write("t.csv", cyclic_trace(1000, 80))});
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Contains("spare is out of reach, so the advice lacks its state"));
  CHECK_THAT(ran.output, Contains("was not loaded: spare is out of reach"));
  CHECK(cluster.status("edge").deployment.version == 0);
}

TEST_CASE(
    "advice starts from what the nodes run, be it a file that only they have, with the eviction of its "
    "load") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), kOneCache);
  const std::string file = cluster.scratch().write(
      "mine.lua", "return { name = 'mine', on_data = function(node, data) node:store(data) end }\n\n");
  CHECK_THAT(cluster.command({"load", file, "--eviction", "lur"}).errors,
             Contains("--eviction") && Contains("lru"));
  REQUIRE(cluster.command({"load", file, "--eviction", "sieve"}).status == 0);
  get(cluster.edge(), "/");
  CHECK(cluster.status("edge").eviction == "sieve");
  std::filesystem::remove(file);
  const Results advice({"advise", "--testbed", cluster.file(), "--trace",
                        cluster.scratch().write("t.csv", cyclic_trace(10, 5))});
  CHECK(advice.json.at("current").at("label") == "mine + sieve");
  REQUIRE(cluster.command({"rollback"}).status == 0);
  CHECK(cluster.status("edge").eviction == "lru");
}

TEST_CASE(
    "a live simulation gives each site its own origin, each node its own eviction, and a disk its size") {
  const Scratch scratch;
  const std::string testbed = scratch.write("bed.toml", R"(heuristic = 'leave-copy-everywhere'
    links = [{ between = ['a', 'edge'] }, { between = ['b', 'edge'], cost = 10 }]
    nodes.a = { overlay = '127.0.0.1:1', admin = '127.0.0.1:2', cache = '0', sites = { 'a.example' = 'http://127.0.0.1:3' } }
    nodes.b = { overlay = '127.0.0.1:4', admin = '127.0.0.1:5', cache = '0', sites = { '*.example' = 'http://127.0.0.1:6' } }
    nodes.edge = { overlay = '127.0.0.1:7', admin = '127.0.0.1:8', http = '127.0.0.1:9', cache = '1kB', disk = '1MiB', disk_path = 'd', eviction = 'fifo' })");
  std::string trace = "time,object,size\n";
  // Two of these fit. With FIFO the third pushes out the first, although it has just been asked for.
  for (const char* page : {"a.example/1", "b.example/2", "a.example/1", "a.example/3", "a.example/1"})
    trace += fmt::format("0,{},400000\n", page);
  const Results results({"sim", "--topology", testbed, "--trace", scratch.write("t.csv", trace),
                         "--sequential", "--eviction", "lru", "--with", "live=true"});
  CHECK(results(0, "origin_requests") == 4);
  CHECK(results(0, "traffic") == 400'000 * (3 + 10));
}
