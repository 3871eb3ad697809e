#include "ee/lua/display.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "ee/lua/handles.hpp"

namespace hc::ee::lua {
namespace {

constexpr int kDeepestShown = 3;
constexpr std::size_t kMostShown = 40;
constexpr std::size_t kLongestShown = 1024;

std::string display_within(lua_State* state, int index, int depth);

std::string display_table(lua_State* state, int table, int depth) {
  if (depth == kDeepestShown) return "{...}";
  luaL_checkstack(state, 4, "a table to print");
  const auto length = static_cast<lua_Integer>(lua_rawlen(state, table));
  std::vector<std::pair<lua_Integer, std::string>> entries;
  for (lua_pushnil(state); lua_next(state, table) != 0; lua_pop(state, 1)) {
    // Which entries come first differs between runs, so a large table shows none.
    if (entries.size() == kMostShown)
      return lua_pop(state, 2), fmt::format("{{over {} entries}}", kMostShown);
    const lua_Integer place = lua_isinteger(state, -2) != 0 ? lua_tointeger(state, -2) : 0;
    const bool is_listed = place >= 1 && place <= length;
    const std::string key = is_listed ? "" : display_within(state, -2, 0) + " = ";
    entries.emplace_back(is_listed ? place : LUA_MAXINTEGER, key + display_within(state, -1, depth + 1));
  }
  std::ranges::sort(entries);
  std::string text;
  for (const auto& [place, entry] : entries) text.append(text.empty() ? "" : ", ").append(entry);
  return "{" + text.substr(0, kLongestShown) + "}";
}

std::string display_within(lua_State* state, int index, int depth) {
  index = lua_absindex(state, index);
  Sandbox::of(state).charge(2);
  const int type = lua_type(state, index);
  if (type == LUA_TTABLE) return display_table(state, index, depth);
  if (type == LUA_TFUNCTION || type == LUA_TLIGHTUSERDATA) return lua_typename(state, type);
  luaL_tolstring(state, index, nullptr);
  const std::string text(check_text(state, -1).substr(0, kLongestShown));
  lua_pop(state, 1);
  return type == LUA_TSTRING && depth > 0 ? '"' + text + '"' : text;
}

}  // namespace

std::string display(lua_State* state, int index) {
  if (!push_fields(state, index)) return display_within(state, index, 0);
  std::string text = display_within(state, -1, 0);
  lua_pop(state, 1);
  return text;
}

}  // namespace hc::ee::lua
