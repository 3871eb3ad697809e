// Patterns, against Lua's own string library.
#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <memory>
#include <random>

#include "ee/lua/sandbox.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr std::string_view kAllFunctions = R"(local function all(text, pattern)
  local parts = {}
  local function add(...) for i = 1, select("#", ...) do parts[#parts + 1] = tostring((select(i, ...))) end end
  add(text:find(pattern)) add(text:match(pattern, 2)) add(text:gsub(pattern, "<%0>")) add(text:gsub(pattern, "%1", 1))
  add(text:find(pattern, -3, true)) add(text:find(text:sub(3, 4), 2, true))
  for one, two in text:gmatch(pattern) do add(one, two) end
  return table.concat(parts, "|")
end )";

std::string by_lua_itself(const std::string& call) {
  const std::unique_ptr<lua_State, decltype(&lua_close)> state(luaL_newstate(), lua_close);
  luaL_openlibs(state.get());
  REQUIRE(luaL_dostring(state.get(), fmt::format("{} return {}", kAllFunctions, call).c_str()) == 0);
  return lua_tostring(state.get(), -1);
}

ee::Custom by_the_sandbox(const std::string& call) {
  Overlay net({.links = "origin-core"});
  net.send("core",
           lua(fmt::format(
               "{} return {{ name = 't', capsules = {{ start = function(node) node:deliver({}) end }} }}",
               kAllFunctions, call)),
           {.type = "start"});
  return net.deliveries.at("core").at(0);
}

}  // namespace

TEST_CASE("patterns match as Lua's own do") {
  constexpr std::array kItems{"a",     "b",     ".",     "%d", "%a",    "%W", "%.", "[ab]",
                              "[^a/]", "[%d-]", "[0-5]", "/",  "\\xe9", "%s", "|"};
  constexpr std::array kRepeats{"", "", "*", "+", "-", "?"};
  constexpr std::array kLetters{"a", "a", "b", "1", "7", "/", ".", "-", "\\xe9", "\\n", "|"};
  std::mt19937 random(1);  // NOLINT(cert-msc32-c, cert-msc51-cpp): the cases must repeat
  const auto one_of = [&](const auto& list) { return std::string(list.at(random() % list.size())); };
  for (int round = 0; round < 600; ++round) {
    std::string pattern = random() % 5 == 0 ? "^" : "";
    for (auto items = 1 + random() % 5; items > 0; --items) {
      std::string item = one_of(kItems);
      item += one_of(kRepeats);
      pattern += random() % 3 == 0 ? "(" + item + ")" : item;
      pattern += random() % 12 == 0 ? "()" : "";
    }
    pattern += random() % 5 == 0 ? "$" : "";
    std::string text;
    for (auto letters = random() % 14; letters > 0; --letters) text += one_of(kLetters);
    const std::string call = fmt::format("all('{}', '{}')", text, pattern);
    CAPTURE(call);
    const ee::Custom result = by_the_sandbox(call);
    REQUIRE(result.fault.empty());
    CHECK(std::get<std::string>(result.notes.content) == by_lua_itself(call));
  }
}

TEST_CASE(
    "a pattern that would make Lua backtrack for hours is quick, and those that cannot be are refused") {
  CHECK(by_the_sandbox("('a'):rep(200):match(('a*'):rep(20) .. 'b') or 'none'").notes.to_text() ==
        "\"none\"");
  CHECK_THAT(by_the_sandbox("('x'):match('%b()')").fault, Catch::Contains("linear time"));
  CHECK_THAT(by_the_sandbox("('x'):match('(x)%1')").fault, Catch::Contains("linear time"));
  CHECK_THAT(by_the_sandbox("('x'):match('[x')").fault, Catch::Contains("malformed pattern"));
  CHECK(by_the_sandbox("('x'):match(('.?'):rep(128))").fault.empty());
  CHECK_THAT(by_the_sandbox("('x'):match(('.?'):rep(128) .. '$')").fault, Catch::Contains("256 bytes"));
}
