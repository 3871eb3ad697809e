#include "ee/lua/hints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/nearest.hpp"
#include "ee/hook_names.hpp"

namespace hc::ee::lua {
namespace {

struct Absence {
  /// With a space on each side of each.
  std::string_view names;
  std::string_view hint;
};

constexpr auto kAbsentGlobals = std::to_array<Absence>({
    {" os ", "is left out, since a program has no clock or system of its own; use node.now for the time"},
    {" io ",
     "is left out, since a program has no files; use print to log, and parameters or node:read_data for "
     "input"},
    {" require package dofile loadfile load loadstring ",
     "is left out, since a program is one file; copy the code into it"},
    {" pcall xpcall ",
     "is left out, since it could catch the limit on instructions; test values before using them"},
    {" setmetatable getmetatable rawget rawset rawequal rawlen ",
     "is left out, since metamethods could run unmetered; use plain tables and local functions"},
    {" coroutine ",
     "is left out, since it could run unmetered; keep state in variables, and use node:wake to go on later"},
    {" debug collectgarbage _G ",
     "is left out, since it reaches outside the sandbox; use print, or hopcache sim --follow"},
    {" utf8 ", "is left out; keys are bytes, so use string.byte and string.sub"},
    {" unpack ", "is not in Lua 5.4; use table.unpack"},
    {" bit bit32 ", "is not in Lua 5.4; use the operators &, |, ~, << and >>"},
    {" node ", "is not a global; it is the first argument of each hook"},
});

constexpr auto kAbsentFields = std::to_array<Absence>({
    {" randomseed ", "is left out, since simulations must repeat; math.random follows --seed"},
    {" pow ldexp ", "is not in Lua 5.4; use the operator ^"},
    {" log10 log2 ", "is not in Lua 5.4; use math.log(x, base)"},
    {" round ", "is not in Lua; use math.floor(x + 0.5)"},
    {" deg rad ", "is left out; multiply by 180 / math.pi, or divide by it"},
    {" getn maxn ", "is not in Lua 5.4; use the operator #"},
    {" pack packsize dump ", "is left out of string; notes and node:put take tables as they are"},
    {" split startswith endswith contains ", "is not in Lua; use string.match, string.gmatch or string.find"},
});

constexpr auto kLibraryGlobals =
    std::to_array<std::string_view>({"assert", "error", "ipairs", "next", "pairs", "print", "select",
                                     "tonumber", "tostring", "type", "math", "string", "table"});

std::string hint_from(std::span<const Absence> absences, std::string_view name) {
  const std::string word = fmt::format(" {} ", name);
  for (const auto& [names, hint] : absences) {
    if (names.find(word) != std::string_view::npos) return fmt::format("'{}' {}", name, hint);
  }
  return {};
}

}  // namespace

// Lua ends such a message with "(global 'os')", "(field 'pow')" or "(method 'split')".
std::string hint_for_error(std::string_view message) {
  if (message.ends_with("syntax error near '+'") || message.ends_with("syntax error near '-'"))
    return "; Lua has no += or ++, so write x = x + 1";
  if (message.ends_with("near '!'")) return "; Lua has ~= in place of !=, and 'not' in place of !";
  constexpr std::string_view kSign = "a nil value (";
  const auto start = message.find(kSign);
  if (start == std::string_view::npos || !message.ends_with("')")) return {};
  const std::string_view what = message.substr(start + kSign.size());
  const std::string_view name = what.substr(what.find('\'') + 1, what.size() - what.find('\'') - 3);
  const bool is_call = message.substr(0, start).ends_with("call ");
  std::string hint;
  if (what.starts_with("global")) {
    hint = hint_from(kAbsentGlobals, name);
  } else if (is_call) {
    hint = hint_from(kAbsentFields, name);
  }
  return hint.empty() ? hint : "; " + hint;
}

std::vector<std::string> notes_on_globals(const UsedNames& names, std::string_view file) {
  constexpr std::size_t kMostNoted = 10;
  constexpr std::size_t kMostCompared = 1000;
  std::vector<std::string_view> known(kLibraryGlobals.begin(), kLibraryGlobals.end());
  for (const auto* more : {&names.locals, &names.globals_set})
    known.insert(known.end(), more->begin(), more->end());
  known.resize(std::min(known.size(), kMostCompared));
  std::vector<std::string> notes;
  if (names.globals_read.contains("math") && names.fields_read.contains("inf") &&
      !names.fields_set.contains("inf"))
    notes.push_back(fmt::format("{}: there is no math.inf, so it is nil; use math.huge", file));
  for (const auto& [name, line] : names.globals_read) {
    if (names.globals_set.contains(name) || std::ranges::count(kLibraryGlobals, name) != 0) continue;
    std::string hint = hint_from(kAbsentGlobals, name);
    if (hint.empty()) {
      hint = fmt::format("the global '{}' is never set, so it is nil{}", name,
                         names.locals.contains(name)
                             ? "; the local of that name is declared later, or in another block"
                             : did_you_mean(name, known));
    }
    notes.push_back(fmt::format("{}:{}: {}", file, line, hint));
    if (notes.size() == kMostNoted) break;
  }
  return notes;
}

std::string_view key_like(std::string_view key, bool is_function) {
  constexpr auto kOtherKeys = std::to_array<std::string_view>(
      {"name", "eviction", "parameters", "choices", "capsules", "needs", "every_request"});
  if (!is_function) return nearest(key, kOtherKeys);
  const std::string_view hook = nearest(key, kHookNames);
  return hook.empty() ? nearest("on_" + std::string(key.substr(key.find('_') + 1)), kHookNames) : hook;
}

Features features_used(const UsedNames& names) {
  using Use = std::pair<const char*, const char*>;
  Features features = 0;
  for (const auto& [field, feature] :
       {Use{"sketch", "sketch"}, Use{"fetch", "fetch"}, Use{"content_type", "content-type"},
        Use{"match", "patterns"}, Use{"gmatch", "patterns"}, Use{"gsub", "patterns"},
        Use{"owner", "clusters"}, Use{"forward", "forward"}, Use{"link", "forward"},
        Use{"observe", "observe"}, Use{"delayed", "waits"}, Use{"waited", "waits"},
        Use{"fetch_time", "waits"}, Use{"columns", "columns"}}) {
    if (names.fields_read.contains(field) && !names.fields_set.contains(field))
      features |= feature_named(feature);
  }
  return features;
}

}  // namespace hc::ee::lua
