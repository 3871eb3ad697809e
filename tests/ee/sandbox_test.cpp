#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "ee/instance.hpp"
#include "io/loop.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using Catch::StartsWith;

namespace {

/// Runs `body`, which starts on line 2, as a capsule's handler. Returns what it returns, or its fault.
std::string evaluate(const std::string& body, ee::Limits limits = {}) {
  Overlay net({.links = "origin-core", .limits = limits});
  net.send("core",
           lua("local function f(node, capsule)\n" + body +
               "\nend return { name = 't', capsules = { start = "
               "function(node, capsule) node:deliver((f(node, capsule))) end } }"),
           {.type = "start"});
  const ee::Custom& result = net.deliveries.at("core").at(0);
  return result.fault.empty() ? result.notes.to_text() : result.fault;
}

void load(std::string_view source, ee::Parameters parameters = {}) {
  const io::Loop clock;
  const ee::Instance instance(lua(source, std::move(parameters)), ee::Standing::heuristic, {}, clock);
}

}  // namespace

TEST_CASE("the sandbox offers nothing that leads out of it") {
  const auto* name =
      GENERATE("io", "os", "debug", "require", "package", "load", "dofile", "loadfile", "pcall", "xpcall",
               "coroutine", "setmetatable", "getmetatable", "rawset", "collectgarbage", "_G", "utf8",
               "string.dump", "string.pack", "('').dump", "math.randomseed");
  CHECK(evaluate(fmt::format("return type({})", name)) == "\"nil\"");
}

TEST_CASE("work is capped, whether Lua or C does it") {
  const auto* body = GENERATE(
      "while true do end", "local function f() return f() end f()",
      "local function f() return 1 + f() end f()", "return (''):rep(1e15)", "table.move({}, 1, 1e15, 2)",
      "table.move({}, math.mininteger, math.maxinteger, 2)", "return table.concat({}, '', 1, 1e15)",
      "return table.unpack({}, 1, 9e5)", "local t = {} for i = 1, 3000 do table.insert(t, 1, i) end",
      "local t = {} for i = 1, 3000 do t[i] = i end for i = 1, 3000 do table.remove(t, 1) end",
      "local t = {} for i = 1, 20000 do t[i] = -i end table.sort(t)",
      "local s = ('a'):rep(30000) return s:find(s:sub(15000) .. 'b', 1, true)",
      "local s = ('a'):rep(30000) for i = 1, 1000 do s:upper() end",
      "local s = ('1'):rep(30000) for i = 1, 1000 do tonumber(s) end",
      "local s = ('a'):rep(30000) for i = 1, 1000 do local _ = s .. i end",
      "local t = {} for i = 1, 1000 do t[i] = i end for i = 1, 1000 do next(t) end",
      "local t = {} for i = 1, 1000 do t[i] = i end for i = 1, 1000 do pairs(t) end");
  CAPTURE(body);
  CHECK_THAT(evaluate(body),
             StartsWith("test.lua:") && (Contains("200000 instructions") || Contains("a call may allocate")));
}

TEST_CASE("instructions that are each slow are stopped by processor time") {
  CHECK_THROWS_WITH(load("local a = ('\\0'):rep(60000)\nlocal b = a .. 'x'\nwhile a < b do end"),
                    StartsWith("test.lua:3: over the limit of 10 ms"));
}

TEST_CASE("memory is capped") {
  CHECK_THAT(evaluate("local s = 'a' while true do s = s .. s end"),
             Contains("a string may have 65536 bytes"));
  CHECK(evaluate("return #(('a'):rep(65535) .. 'b')") == "65536");
  const std::string hoard = "local t, s = {}, ('a'):rep(10000) for i = 1, 200 do t[i] = s .. i end return #t";
  CHECK(evaluate(hoard, {.program_memory = 3 * kMiB}) == "200");
  CHECK_THAT(evaluate(hoard, {.program_memory = kMiB}), Contains("a program may use 1048576 bytes"));
  CHECK_THAT(evaluate("local t = {} t.t = t return t"), Contains("may nest 8 deep"));
  CHECK_THAT(evaluate("local s = ('a'):rep(40000) return { s, s }"), Contains("may take 65536 bytes"));
  CHECK_THAT(evaluate("for i = 1, 300 do node:put(i, i) end"), Contains("256 actions"));
}

TEST_CASE("nothing that a program sees differs from run to run") {
  CHECK(evaluate("local keys = {} for k in pairs({ z = 1, a = 1, [10] = 1, [2.5] = 1, [true] = 1, 'x' }) do "
                 "keys[#keys + 1] = k end return keys") == R"({1, 2.5, 10, "a", "z", true})");
  CHECK(evaluate("local t = { b = 1, a = 1 } return { (next(t)), (next(t, 'a')), next(t, 'b') == nil, "
                 "next({}) == nil }") == R"({"a", "b", true, true})");
  CHECK(evaluate("local t, n = { a = 1, b = 2, c = 3 }, 0 for _, v in pairs(t) do n = n + v t.b = nil end "
                 "return n") == "4");
  CHECK(evaluate("return tostring({}) .. (' %s'):format(print)") == "\"table function\"");
  CHECK_THAT(evaluate("return ('%5p'):format('a')"), Contains("no %p"));
  CHECK(evaluate(
            "local t = { 'bb', 'c', 'aa', 'a' } table.sort(t, function(a, b) return #a < #b end) return t") ==
        R"({"c", "a", "bb", "aa"})");
  CHECK(evaluate("local t = { 3, 1, 2, 5, 4 } table.sort(t) return t") == "{1, 2, 3, 4, 5}");
  CHECK(evaluate("return math.random(1e9)") == evaluate("return math.random(1e9)"));
  CHECK(evaluate("local seen = {} for _ = 1, 99 do seen[math.random(2, 4)] = true end return seen") ==
        "{[2] = true, [3] = true, [4] = true}");
}

TEST_CASE("a handle that is kept past its hook is an error to use") {
  Overlay net;
  const auto* use = GENERATE("kept_node:put('k', 1)", "local _ = kept_capsule.hops", "put(kept_node, 'k', 1)",
                             "node:get(kept_capsule)");
  const auto program = lua(fmt::format(R"(local kept_node, kept_capsule, put
    return {{ name = "t", capsules = {{ start = function(node, capsule)
      if kept_node then {} end
      kept_node, kept_capsule, put = node, capsule, node.put
    end }} }})",
                                       use));
  net.send("core", program, {.type = "start"});
  net.send("core", program, {.type = "start"});
  REQUIRE(net.deliveries["core"].size() == 1);
  CHECK(net.deliveries["core"][0].fault == "test.lua:3: this node or capsule is left from an earlier call");
}

TEST_CASE("a mistake in using the API is named, with its line") {
  CHECK(evaluate("return node.nmae") == "test.lua:2: the node has no field 'nmae'; did you mean 'name'?");
  CHECK_THAT(evaluate("return capsule.lifetime"),
             StartsWith("test.lua:2: this hook's capsule has no field 'lifetime'; it is there in on_hit"));
  CHECK(evaluate("node.get('k')") == "test.lua:2: call it with a colon: node:get");
  CHECK(evaluate("capsule.hops = 1") == "test.lua:2: only notes can be changed");
  CHECK(evaluate("node:put('k', print)") == "test.lua:2: a function cannot be kept or sent");
  CHECK(evaluate("\nerror({})") == "test.lua:3: an error without text");
  CHECK_THAT(evaluate("node:put('k', 1, 0/0)"), Contains("a number of seconds"));
}

TEST_CASE("a file that is no program is refused as file:LINE") {
  CHECK_THROWS_WITH(load("return {\n  name = 'x'\n  on_data = 1 }"), StartsWith("test.lua:3: '}' expected"));
  CHECK_THROWS_WITH(load("\nlocal x = nil + 1"), StartsWith("test.lua:2: attempt to perform arithmetic"));
  CHECK_THROWS_WITH(load("while true do end"), StartsWith("test.lua:1: over the limit"));
  CHECK_THROWS_WITH(load(""), StartsWith("test.lua:1: the file must return a table"));
  CHECK_THROWS_WITH(load("return {}"), Contains("needs a name"));
  CHECK_THROWS_WITH(load("return { name = 'x',\n on_dta = print }"),
                    StartsWith("test.lua:2: unknown hook 'on_dta'"));
  CHECK_THROWS_WITH(load("return { name = 'x',\n\n on_data = 1 }"),
                    "test.lua:3: on_data must be a function, not a number");
  CHECK_THROWS_WITH(load("return { name = 'x', eviction = 'mru' }"),
                    Contains("unknown eviction 'mru'; use one of lru"));
  CHECK_THROWS_WITH(load("\x1bLua"), Contains("binary chunk"));
  CHECK_THROWS_WITH(load("\xFF\xFEr"), Contains("UTF-16"));
  CHECK_THROWS_WITH(load(std::string(256 * 1024 + 1, ' ')), Contains("over the limit of 262144"));
  CHECK_NOTHROW(load("\xEF\xBB\xBFreturn {\r\n name = 'x' }\r\n"));
}

TEST_CASE("parameters take the type of their defaults, and are part of the fingerprint") {
  const char* source = R"(local p = { n = 1, on = true, s = "" }
    return { name = "t", parameters = p, capsules = { start = function(node) node:deliver({ p.n, p.on, node.parameters.s }) end } })";
  Overlay net;
  net.send("core", lua(source, {{"n", "2.5"}, {"on", "false"}, {"s", "7"}}), {.type = "start"});
  CHECK(net.deliveries["core"].at(0).notes.to_text() == "{2.5, false, \"7\"}");
  CHECK_THROWS_WITH(load(source, {{"n", "many"}}), Contains("parameter 'n' must be a number, not 'many'"));
  CHECK_THROWS_WITH(load(source, {{"m", "1"}}), Contains("unknown parameter 'm'; this program has n, on, s"));
  CHECK_THROWS_WITH(
      load("return { name = 't', parameters = { s = 'a' }, choices = { s = { 'a', 'b' } } }", {{"s", "c"}}),
      Contains(R"(must be one of {"a", "b"}, not 'c')"));
  CHECK(lua(source)->fingerprint() == sha256(source));
  CHECK(lua(source, {{"n", "12"}})->fingerprint() != lua(source, {{"n1", "2"}})->fingerprint());
}

TEST_CASE("the annotations and the reference name every field and method") {
  const std::string api = read_file(SOURCE_DIR "/ee/lua/node_members.cpp", kMiB) +
                          read_file(SOURCE_DIR "/ee/lua/capsule_members.cpp", kMiB);
  const std::string annotations = read_file(SOURCE_DIR "/capsules/heuristics/annotations/hopcache.lua", kMiB);
  const std::string reference = read_file(SOURCE_DIR "/docs/lua-api.md", kMiB);
  int members = 0;
  for (auto at = api.find("\n    {\""); at != std::string::npos;
       at = api.find("\n    {\"", at + 1), ++members) {
    const std::string name = api.substr(at + 7, api.find('"', at + 7) - at - 7);
    CAPTURE(name);
    const auto has = [](const std::string& text, const std::string& part) {
      return text.find(part) != std::string::npos;
    };
    CHECK((has(annotations, "@field " + name + " ") || has(annotations, "Node:" + name + "(")));
    CHECK((has(reference, "`" + name + "`") || has(reference, "`node:" + name + "(")));
  }
  CHECK(members > 40);
}
