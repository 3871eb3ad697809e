// What an eviction of one's own can see and carry.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/sim.hpp"

using namespace hc::test;

namespace {

/// A file for an eviction with these hooks, which leaves the choice of victims to the cache.
std::string evictor_with(const Scratch& scratch, std::string_view hooks) {
  return scratch.write("mine.lua",
                       fmt::format("return {{ name = 'mine', on_full = function() end, {} }}", hooks));
}

double sum_observed(const Results& results, std::string_view name) {
  return results.row(0).at_pointer(fmt::format("/observed/{}/sum", name)).to_number<double>();
}

}  // namespace

TEST_CASE("an eviction sees misses, delayed hits and hits, and the time that they waited") {
  const Scratch scratch;
  const std::string eviction = evictor_with(scratch, R"(every_request = true,
    on_request = function(node, request) node:observe(request.delayed and "delayed" or "misses", 1) end,
    on_hit = function(node, hit) node:observe("hits", hit.count) end,
    on_data = function(node, data) node:observe("waited", data.waited) node:observe("fetch", data.fetch_time) end)");
  const Results results =
      sim(fmt::format("--heuristic leave-copy-everywhere --eviction {} --topology {} --trace {} --cache 1MB",
                      eviction, scratch.write("l.csv", "a,b,delay\norigin,cache,500\ncache,client,0\n"),
                      scratch.write("t.csv", "time,object\n0,a\n0.25,a\n0.5,a\n2,a\n3,a\n")));
  CHECK(sum_observed(results, "misses") == 1);
  CHECK(sum_observed(results, "delayed") == 2);
  CHECK(sum_observed(results, "hits") == 2);
  CHECK(sum_observed(results, "fetch") == 1);
  CHECK(sum_observed(results, "waited") == 1 + 0.75 + 0.5);
}

TEST_CASE("a program reads its data file, of up to 16 MiB") {
  const Scratch scratch;
  const std::string eviction = evictor_with(scratch, R"(on_store = function(node)
    node:observe("size", node.data_size) node:observe("text", #node:read_data(0, 3))
    node:observe("number", node:read_data(node.data_size - 4, 1, "f32")[1]) end)");
  const std::string scenario = "workload.requests=1 --cache 1MB --eviction " + eviction;
  CHECK_THAT(sim(scenario).errors, Catch::Contains("mine.lua:2: the program has no data"));

  // The last four bytes are 1.5, as IEEE 754 has it.
  std::string data = std::string((16 << 20) - 2, '\0') + "\xC0\x3F";
  scratch.write("mine.data", data);
  const Results results = sim(scenario);
  CHECK(sum_observed(results, "size") == 16 << 20);
  CHECK(sum_observed(results, "text") == 3);
  CHECK(sum_observed(results, "number") == 1.5);

  scratch.write("mine.data", "ab");
  CHECK_THAT(sim(scenario).errors, Catch::Contains("the data has 2 bytes, and not 3 bytes from byte 0"));
  scratch.write("mine.data", data + "x");
  CHECK_THAT(run_hopcache({"sim", "--eviction", eviction}).errors,
             Catch::Contains("mine.data") && Catch::Contains("16"));
}

TEST_CASE("a trace's further columns reach the hooks, its writes invalidate, and a run can stop early") {
  const Scratch scratch;
  const std::string eviction =
      evictor_with(scratch, "on_store = function(node, page) node:observe('price', page.columns.price) end");
  const std::string scenario =
      fmt::format("--cache 1MB --eviction {} trace.method=op --trace {}", eviction,
                  scratch.write("t.csv",
                                "time,object,op,price\n0,a,GET,1.5\n1,a,GET,2\n2,a,PUT,4\n3,a,GET,8\n"
                                "4,b,GET,16\n"));
  const Results all = sim(scenario);
  CHECK(all(0, "requests") == 4);
  CHECK(all(0, "cache_hits") == 1);
  CHECK(sum_observed(all, "price") == 1.5 + 8 + 16);
  CHECK(sim(scenario + " trace.writes=false")(0, "cache_hits") == 2);
  CHECK(sum_observed(sim(scenario + " trace.requests=3"), "price") == 1.5 + 8);
}

TEST_CASE("a further column may have decimal commas, and a cell that is no number is noted") {
  const Scratch scratch;
  const std::string scenario =
      "--cache 1MB --eviction " +
      evictor_with(scratch,
                   "on_store = function(node, page) node:observe('price', page.columns.price or 0) end") +
      " --trace ";
  const Results results =
      sim(scenario + scratch.write("t.csv", "time;object;price\n0;a;n/a\n1;b;1,5\n2;c;4\n"));
  CHECK(sum_observed(results, "price") == 5.5);
  CHECK_THAT(results.errors, Catch::Contains("t.csv:2: Cells of price are no numbers"));
  CHECK_THROWS_WITH(sim(scenario + scratch.write("t.csv", "time;object;price\n0;a;1,500\n")),
                    Catch::Contains("t.csv:2: price '1,500' could be 1500 or 1.5"));
}

TEST_CASE("one switch lifts the limits of the sandbox") {
  const std::string work = GENERATE("for _ = 1, 3e6 do end", "local text = string.rep('x', 40 << 20)",
                                    "for i = 1, 1000 do node:put('k' .. i, i) end");
  const Scratch scratch;
  const std::string scenario = "workload.requests=1 --cache 1MB --eviction " +
                               evictor_with(scratch, "on_store = function(node) " + work + " end");
  CHECK(sim(scenario)(0, "faults") == 1);
  CHECK(sim(scenario + " --no-limits")(0, "faults") == 0);
}

TEST_CASE("an eviction with data takes over live caches, outlasts a restart, and is rolled back") {
  const Origin server(response(kFresh, std::string(100'000, 'x')));
  Cluster cluster(server.url(), {.cache = "1MB", .edge_cache = "0"});
  const Scratch scratch;
  const std::string eviction = scratch.write("newest.lua", R"(local stack = {} return { name = "newest",
    on_store = function(_, page) stack[#stack + 1] = page.key end,
    on_full = function(node) node:observe("size", node.data_size) node:drop(table.remove(stack)) end })"
                                                           " -- read_data");
  scratch.write("newest.data", std::string(16 << 20, 'm'));
  const auto keeps_the_first = [&](const std::string& folder) {
    for (int page = 0; page < 30; ++page) get(cluster.edge(), fmt::format("/{}/{}", folder, page));
    const auto hits = cluster.total("hits");
    get(cluster.edge(), "/first");
    return cluster.total("hits") > hits;
  };

  get(cluster.edge(), "/first");
  const Ran loaded = cluster.command({"load", "leave-copy-everywhere", "--eviction", eviction});
  REQUIRE(loaded.errors + std::to_string(loaded.status) == "0");
  CHECK(keeps_the_first("a"));
  CHECK(cluster.status("core").observed.at("size").mean() == 16 << 20);

  cluster.restart();
  get(cluster.edge(), "/first");
  CHECK(keeps_the_first("b"));

  REQUIRE(cluster.command({"rollback"}).status == 0);
  CHECK_FALSE(keeps_the_first("c"));
  CHECK(cluster.total("hook_faults") == 0);
}

TEST_CASE("a call that does nothing is noted, with its node and line") {
  const Scratch scratch;
  CHECK_THAT(sim("workload.requests=1 --cache 1MB --eviction " +
                 evictor_with(scratch, "on_data = function(node, data) node:store(data) end"))
                 .errors,
             Catch::Contains("mine.lua: an eviction only watches in on_data"));
  const std::string twice =
      scratch.write("twice.lua", R"(return { name = "twice", on_request = function(node, request)
    node:detour(request, request.via and "r1" or "r2") end })");
  CHECK_THAT(sim("topology.generator=tree workload.requests=1 --heuristic " + twice).errors,
             Catch::Contains("twice.lua:2: this is ignored") && Catch::Contains("(first at r2)"));
}
