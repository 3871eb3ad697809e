// Writing a policy: what its author sees, and the published ones that are shipped.
#include <fmt/core.h>

#include <algorithm>
#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "tests/support/sim.hpp"

using namespace hc::test;
using Catch::Contains;

namespace {

class Author {
 public:
  /// `rest` is all of the program's table but its name, and starts on line 2.
  Ran run(const std::string& rest, const std::string& flags = "") const {
    return run_hopcache(
        words(fmt::format("sim --trace {} --sequential --heuristic {} {}", trace_,
                          scratch.write("mine.lua", "return { name = 'mine',\n" + rest + " }"), flags)));
  }

  Scratch scratch;

 private:
  std::string trace_ =
      scratch.write("t.csv", "time,object,size\n0,a.png,5\n1.5,b,7\n3,a.png,5\n4,c,1\n5,d,1\n6,e,1\n");
};

std::ptrdiff_t lines_in(std::string_view text) { return std::ranges::count(text, '\n'); }

}  // namespace

TEST_CASE("print shows the time and the node, within a bound") {
  const Author author;
  const std::string program =
      "on_data = function(node, data) if node.can_cache then print(data.content_type, data) end end";
  const Ran ran = author.run(program);
  CHECK_THAT(ran.errors, Contains("0.000000 s  cache  image/png") && Contains("1.500000 s  cache  nil"));
  CHECK_THAT(ran.errors, Contains("s1/b") && Contains("size"));
  CHECK(lines_in(ran.errors) == 6);
  const Ran bounded = author.run(program, "--print-lines 2");
  CHECK(lines_in(bounded.errors) == 3);
  CHECK_THAT(bounded.errors, Contains("--print-lines raises"));
  CHECK_THAT(author.run("on_data = function() print('\\27[2J') end").errors, !Contains("\x1b"));
}

TEST_CASE("--follow tells the story of one page") {
  const Author author;
  const std::string program = "on_data = function(node, data) node:store(data) end";
  const Ran ran = author.run(program, "--follow a.png --cache-objects 2");
  for (const char* line :
       {"0.000000 s  origin  asks the server", "0.000000 s  cache  on_data from origin: store",
        "0.000000 s  cache  stores the page", "3.000000 s  cache  answers from its cache",
        "3.000000 s  client  the client has it: a hit", "5.000000 s  cache  evicts the page"})
    CHECK_THAT(ran.errors, Contains(line));
  CHECK_THAT(ran.errors, !Contains("1.500000"));
  CHECK_THAT(author.run(program, "--follow /a.png").errors,
             Contains("never asked for; the first object is 'a.png'"));
}

TEST_CASE("a row whose program was switched off is invalid, and --strict fails on any fault") {
  const Author author;
  const std::string endless = "on_data = function()\nlocal function spin() while true do end end\nspin() end";
  const Ran table = author.run(endless);
  CHECK(table.status == 0);
  CHECK_THAT(table.output, Contains("mine (INVALID)"));
  CHECK_THAT(table.errors, Contains("program_instructions") && Contains("mine.lua:3 in spin, from ") &&
                               Contains("mine.lua:4 in on_data"));
  CHECK_THAT(author.run(endless, "--json").output, Contains("\"invalid\":true"));
  CHECK_THAT(author.run(endless, "--csv").output, Contains(",invalid\n") && Contains(",true\n"));

  const std::string once =
      "on_hit = function() error('once') end, on_data = function(node, data) node:store(data) end";
  CHECK_THAT(author.run(once, "--json").output, Contains("\"invalid\":false"));
  CHECK(author.run(once).status == 0);
  CHECK(author.run(once, "--strict").status == 1);
  CHECK(author.run("on_data = function() end", "--strict").status == 0);
}

TEST_CASE("a likely slip is noted once, with the right name, and the program still runs") {
  const auto [program, note] = GENERATE(table<std::string, std::string>({
      {"ondata = function() end", "on_data"},
      {"on_data = function() return math.inf end", "use math.huge"},
      {"on_full = function() end", "if it is an eviction, use --eviction"},
      {"onRequest = function() end", "on_request"},
      {"on_data = function(node, data) local total = 1 return totl end", "'totl' is never set"},
      {"parameters = { window = 1 }, on_data = function(node) return node.parameters.windw end", "'window'"},
      {"on_data = function(node, data) if data.size == 99 then return os.time() end end", "node.now"},
  }));
  CAPTURE(program);
  const Ran ran = Author().run(program, "--strict");
  CHECK(ran.status == 0);
  CHECK_THAT(ran.errors, Contains(note));
  CHECK(lines_in(ran.errors) == 1);
}

TEST_CASE("a missing library function says what to use") {
  CHECK_THAT(Author().run("on_data = function() return math.pow(2, 3) end").errors,
             Contains("use the operator ^"));
  CHECK_THAT(Author().run("on_data = function() x += 1 end").errors, Contains("write x = x + 1"));
  CHECK_THAT(Author().run("on_data = function() return 1 != 2 end").errors, Contains("~= in place of !="));
}

TEST_CASE("a Lua eviction takes parameters") {
  const Author author;
  const std::string file = author.scratch.write("e.lua", R"(return { name = "e", parameters = { k = 2 },
    on_store = function(node) print("k is " .. node.parameters.k) end, on_full = function() end })");
  const std::string program = "on_data = function(node, data) node:store(data) end";
  CHECK_THAT(author.run(program, "--eviction " + file).errors, Contains("k is 2"));
  CHECK_THAT(author.run(program, "--eviction " + file + " --set k=5").errors, Contains("k is 5"));
  const Ran both = author.run(program, fmt::format("--eviction {0}:k=3,{0}:k=4", file));
  CHECK_THAT(both.errors, Contains("[mine + e:k=3] 0.000000 s  cache  k is 3") && Contains("k is 4"));
}

TEST_CASE("the prefetcher turns all but a film's first segment into hits") {
  const Scratch scratch;
  std::string trace = "time,object,size\n";
  for (int number = 1; number <= 100; ++number)
    trace += fmt::format("{0},/film/part-{0:03}.ts,1000\n", number);
  const Results results = sim(fmt::format("--trace {} --heuristic {}/examples/next-segment.lua --strict",
                                          scratch.write("film.csv", trace), SOURCE_DIR));
  CHECK(results(0, "cache_hits") == 99);
  CHECK_THAT(results.errors, Contains("that no client ever asks for"));
}

TEST_CASE("the published policies are short") {
  for (const char* file :
       {"capsules/heuristics/tinylfu.lua", "capsules/heuristics/adaptsize.lua", "examples/next-segment.lua"})
    CHECK(lines_in(hc::read_file(std::string(SOURCE_DIR "/") + file, 1 << 20)) <= 40);
}

TEST_CASE("the published policies beat LRU where their papers say, within the default limits", "[.figures]") {
  const Results one = sim("--trace " SOURCE_DIR
                          "/tests/lab/data/eviction-trace.csv.zst --cache 2% --strict "
                          "--heuristic leave-copy-everywhere,tinylfu,adaptsize");
  CHECK(one(1, "hit_ratio") > one(0, "hit_ratio") + 0.05);
  CHECK(one(2, "hit_ratio") > one(0, "hit_ratio") + 0.05);
  const Results evictions = sim("--cache 2% --strict --eviction lru," SOURCE_DIR "/examples/hyperbolic.lua");
  CHECK(evictions(1, "hit_ratio") > evictions(0, "hit_ratio") + 0.01);
  const Results tree =
      sim("topology.generator=tree --cache 2% --strict --heuristic leave-copy-everywhere,greedy-path");
  CHECK(tree(1, "cost") < 0.95 * tree(0, "cost"));
}
