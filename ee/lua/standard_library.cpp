#include "ee/lua/standard_library.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "ee/api/invocation.hpp"
#include "ee/lua/display.hpp"
#include "ee/lua/handles.hpp"
#include "ee/lua/values.hpp"

namespace hc::ee::lua {
namespace {

void charge(lua_State* state, std::uint64_t instructions) { Sandbox::of(state).charge(instructions); }

std::uint64_t span_size(lua_Integer first, lua_Integer last) {
  if (last < first) return 0;
  const auto distance = static_cast<std::uint64_t>(last) - static_cast<std::uint64_t>(first);
  return std::max(distance, distance + 1);
}

lua_Integer length_of(lua_State* state, int index) {
  luaL_checktype(state, index, LUA_TTABLE);
  return static_cast<lua_Integer>(lua_rawlen(state, index));
}

/// Lua's own function, which a wrapper has as its upvalue.
int call_original(lua_State* state) { return lua_tocfunction(state, lua_upvalueindex(1))(state); }

int charged_by_text(lua_State* state) {
  constexpr std::size_t kBytesPerInstruction = 8;
  for (int i = 1; i <= lua_gettop(state); ++i) {
    charge(state, 1 + (lua_type(state, i) == LUA_TSTRING ? lua_rawlen(state, i) / kBytesPerInstruction : 0));
  }
  const int results = call_original(state);
  charge(state, static_cast<std::uint64_t>(results));
  return results;
}

/// Objects are shown by their type alone, since their addresses differ between runs.
void hide_addresses(lua_State* state) {
  for (int i = 1; i <= lua_gettop(state); ++i) {
    const int type = lua_type(state, i);
    if (type != LUA_TTABLE && type != LUA_TFUNCTION && type != LUA_TLIGHTUSERDATA) continue;
    lua_pushstring(state, lua_typename(state, type));
    lua_replace(state, i);
  }
}

int to_string(lua_State* state) {
  if (lua_islightuserdata(state, 1)) return push_text(state, display(state, 1)), 1;
  hide_addresses(state);
  return call_original(state);
}

int print(lua_State* state) {
  constexpr std::size_t kMostLinesAtLoad = 20;
  std::string line;
  for (int i = 1; i <= lua_gettop(state); ++i) {
    const std::string text = display(state, i);
    charge(state, 1 + text.size());
    line.append(i == 1 ? "" : " ").append(text);
  }
  Sandbox& sandbox = Sandbox::of(state);
  if (sandbox.invocation != nullptr) {
    sandbox.invocation->log(line);
  } else if (sandbox.printed.size() < kMostLinesAtLoad) {
    sandbox.printed.push_back(std::move(line));
  }
  return 0;
}

int next_in_order(lua_State* state) {
  for (lua_Integer place = lua_tointeger(state, lua_upvalueindex(3)) + 1;; ++place) {
    charge(state, 1);
    if (lua_rawgeti(state, lua_upvalueindex(2), place) == LUA_TNIL) return 1;
    lua_pushvalue(state, -1);
    if (lua_rawget(state, lua_upvalueindex(1)) != LUA_TNIL) {
      lua_pushinteger(state, place);
      lua_replace(state, lua_upvalueindex(3));
      return 2;
    }
    lua_pop(state, 2);  // it was removed during the loop
  }
}

/// Pushes a function that gives the entries of the table at index 1 with these keys, one for each call.
void push_walk(lua_State* state, std::span<const Value> keys) {
  lua_pushvalue(state, 1);
  lua_createtable(state, static_cast<int>(keys.size()), 0);
  lua_Integer place = 0;
  for (const Value& key : keys) {
    push_value(state, key);
    lua_rawseti(state, -2, ++place);
  }
  lua_pushinteger(state, 0);
  lua_pushcclosure(state, next_in_order, 3);
}

int pairs(lua_State* state) {
  if (push_fields(state, 1)) lua_replace(state, 1);
  luaL_checktype(state, 1, LUA_TTABLE);
  push_walk(state, ordered_keys(state, 1));
  return 1;
}

/// Pushes what `next` has kept in the present call of a hook. For each table that is being walked, that is a
/// list of the latest key and the function that gives the following entries. It is the upvalue of `next`.
void push_walks(lua_State* state) {
  constexpr int kWalks = lua_upvalueindex(1);
  const auto generation = static_cast<lua_Integer>(Sandbox::of(state).generation);
  const int top = lua_gettop(state);
  if (!lua_istable(state, kWalks) || lua_rawgeti(state, kWalks, 1) == LUA_TNIL ||
      lua_tointeger(state, -1) != generation) {
    lua_newtable(state);
    lua_pushinteger(state, generation);
    lua_rawseti(state, -2, 1);
    lua_replace(state, kWalks);
  }
  lua_settop(state, top);
  lua_pushvalue(state, kWalks);
}

// A loop that hands each key back goes on where it was, so that the keys are put in order only once.
int next(lua_State* state) {
  enum Index : std::uint8_t { kTable = 1, kKey, kWalks, kWalk };
  luaL_checktype(state, kTable, LUA_TTABLE);
  luaL_argexpected(state, !lua_istable(state, kKey), kKey, "key");
  charge(state, 4);
  lua_settop(state, kKey);
  push_walks(state);
  lua_pushvalue(state, kTable);
  const bool goes_on = lua_rawget(state, kWalks) == LUA_TTABLE && lua_rawgeti(state, kWalk, 1) != LUA_TNIL &&
                       lua_rawequal(state, -1, kKey) != 0;
  if (!goes_on) {
    const Value after = to_value(state, kKey);
    const auto keys = ordered_keys(state, kTable);
    const auto first = after.is_nil() ? keys.begin() : std::ranges::upper_bound(keys, after, key_precedes);
    lua_settop(state, kWalks);
    lua_createtable(state, 2, 0);
    push_walk(state, {first, keys.end()});
    lua_rawseti(state, kWalk, 2);
    lua_pushvalue(state, kTable);
    lua_pushvalue(state, kWalk);
    lua_rawset(state, kWalks);
  }
  lua_rawgeti(state, kWalk, 2);
  lua_call(state, 0, 2);
  lua_pushvalue(state, -2);
  lua_rawseti(state, kWalk, 1);
  return 2;
}

int format(lua_State* state) {
  constexpr std::uint64_t kPerConversion = 20;
  const auto pattern = check_text(state, 1);
  for (auto at = pattern.find('%'); at != std::string_view::npos; at = pattern.find('%', at + 1)) {
    charge(state, kPerConversion);
    at = pattern.find_first_not_of("-+ #0123456789.", at + 1);
    if (at == std::string_view::npos) break;
    if (pattern[at] == 'p') raise(state, "format has no %p here");
  }
  hide_addresses(state);
  return charged_by_text(state);
}

/// It reads only the bytes that it gives.
int bytes_of_text(lua_State* state) {
  const int results = call_original(state);
  charge(state, 1 + static_cast<std::uint64_t>(results));
  return results;
}

int repeat(lua_State* state) {
  charge(state, span_size(1, luaL_checkinteger(state, 2)));
  return call_original(state);
}

int insert(lua_State* state) {
  if (lua_gettop(state) > 2) charge(state, span_size(luaL_checkinteger(state, 2), length_of(state, 1)));
  return call_original(state);
}

int remove(lua_State* state) {
  const lua_Integer length = length_of(state, 1);
  charge(state, span_size(luaL_optinteger(state, 2, length), length));
  return call_original(state);
}

/// For a function whose arguments at `First` and after it are a span of the table.
template <int First>
int charged_by_span(lua_State* state) {
  const lua_Integer length = length_of(state, 1);
  const auto size = span_size(luaL_optinteger(state, First, 1), luaL_optinteger(state, First + 1, length));
  charge(state, size);
  charge(state, size);
  return call_original(state);
}

/// Whether the copy of the table at index 3 has its element `a` before its element `b`.
bool sorts_before(lua_State* state, lua_Integer a, lua_Integer b) {
  charge(state, 4);
  const bool has_order = !lua_isnil(state, 2);
  if (has_order) lua_pushvalue(state, 2);
  lua_rawgeti(state, 3, a);
  lua_rawgeti(state, 3, b);
  if (has_order) {
    lua_call(state, 2, 1);
  } else if (lua_type(state, -2) == LUA_TSTRING && lua_type(state, -1) == LUA_TSTRING) {
    const std::string_view first = check_text(state, -2);
    const std::string_view second = check_text(state, -1);
    Sandbox::of(state).charge_bytes(std::min(first.size(), second.size()));
    lua_pushboolean(state, static_cast<int>(first < second));
  } else {
    lua_pushboolean(state, lua_compare(state, -2, -1, LUA_OPLT));
  }
  const bool before = lua_toboolean(state, -1) != 0;
  lua_settop(state, 3);
  return before;
}

// Lua's sort picks pivots by the clock. Merging is repeatable, and safe with any comparison.
int sort(lua_State* state) {
  const lua_Integer length = length_of(state, 1);
  charge(state, span_size(1, length));
  lua_settop(state, 2);
  lua_createtable(state, static_cast<int>(length), 0);
  std::vector<lua_Integer> order(static_cast<std::size_t>(length));
  std::iota(order.begin(), order.end(), 1);
  for (const lua_Integer place : order) {
    lua_rawgeti(state, 1, place);
    lua_rawseti(state, 3, place);
  }
  std::vector<lua_Integer> merged(order.size());
  for (lua_Integer width = 1; width < length; width *= 2, order.swap(merged)) {
    const auto at = [&](lua_Integer place) { return order.begin() + std::min(place, length); };
    for (lua_Integer start = 0; start < length; start += 2 * width) {
      std::merge(at(start), at(start + width), at(start + width), at(start + 2 * width),
                 merged.begin() + start,
                 [state](lua_Integer a, lua_Integer b) { return sorts_before(state, a, b); });
    }
  }
  lua_Integer place = 0;
  for (const lua_Integer source : order) {
    lua_rawgeti(state, 3, source);
    lua_rawseti(state, 1, ++place);
  }
  return 0;
}

int random(lua_State* state) {
  const Sandbox& sandbox = Sandbox::of(state);
  if (sandbox.invocation == nullptr && sandbox.rules_call == nullptr)
    raise(state, "math.random works only inside a hook");
  const std::uint64_t bits =
      sandbox.invocation != nullptr ? sandbox.invocation->overlay().random() : sandbox.random();
  if (lua_gettop(state) == 0) {
    lua_pushnumber(state, std::ldexp(static_cast<double>(bits >> 11U), -53));
    return 1;
  }
  const lua_Integer low = lua_gettop(state) > 1 ? luaL_checkinteger(state, 1) : 1;
  const lua_Integer high = luaL_checkinteger(state, std::min(lua_gettop(state), 2));
  if (low > high) raise(state, "math.random was given an empty interval");
  const std::uint64_t drawn = static_cast<std::uint64_t>(low) + bits % span_size(low, high);
  lua_pushinteger(state, static_cast<lua_Integer>(drawn));
  return 1;
}

struct Offered {
  const char* name;
  /// Stands in for Lua's own, and gets that as its upvalue. Null offers Lua's own as it is.
  lua_CFunction wrapper = nullptr;
};

/// Leaves a new table on the stack, with what is offered of one of Lua's libraries.
void push_library(lua_State* state, lua_CFunction open, std::initializer_list<Offered> offers) {
  lua_pushcfunction(state, open);
  lua_call(state, 0, 1);
  lua_createtable(state, 0, static_cast<int>(offers.size()));
  for (const Offered& offer : offers) {
    lua_getfield(state, -2, offer.name);
    if (offer.wrapper != nullptr) lua_pushcclosure(state, offer.wrapper, 1);
    lua_setfield(state, -2, offer.name);
  }
  lua_remove(state, -2);
}

int refuse_change(lua_State* state) { raise(state, "the library cannot be changed"); }

/// Pops a table, and makes a global of a view that can only be read, since programs may share it.
void set_read_only_global(lua_State* state, const char* name) {
  lua_newtable(state);
  lua_createtable(state, 0, 2);
  lua_rotate(state, -3, -1);
  lua_setfield(state, -2, "__index");
  lua_pushcfunction(state, refuse_change);
  lua_setfield(state, -2, "__newindex");
  lua_setmetatable(state, -2);
  lua_setglobal(state, name);
}

}  // namespace

void open_standard_library(lua_State* state) {
  // clang-format off
  push_library(state, luaopen_base, {
      {"assert"}, {"error"}, {"ipairs"}, {"type"}, {"select"}, {"tonumber", charged_by_text},
      {"tostring", to_string}, {"pairs", pairs}, {"next", next}, {"print", print}});
  lua_rawseti(state, LUA_REGISTRYINDEX, LUA_RIDX_GLOBALS);

  push_library(state, luaopen_math, {
      {"abs"}, {"ceil"}, {"floor"}, {"fmod"}, {"modf"}, {"max"}, {"min"}, {"sqrt"}, {"exp"}, {"log"}, {"sin"},
      {"cos"}, {"tan"}, {"asin"}, {"acos"}, {"atan"}, {"pi"}, {"huge"}, {"maxinteger"}, {"mininteger"},
      {"tointeger"}, {"type"}, {"ult"}, {"random", random}});
  set_read_only_global(state, "math");

  push_library(state, luaopen_table, {
      {"concat", charged_by_span<3>}, {"unpack", charged_by_span<2>}, {"move", charged_by_span<2>},
      {"insert", insert}, {"remove", remove}, {"pack"}, {"sort", sort}});
  set_read_only_global(state, "table");

  push_library(state, luaopen_string, {
      {"len"}, {"sub"}, {"byte", bytes_of_text}, {"char", charged_by_text}, {"lower", charged_by_text},
      {"upper", charged_by_text}, {"reverse", charged_by_text}, {"rep", repeat}, {"find", find_pattern},
      {"format", format}, {"match", match_pattern}, {"gmatch", gmatch_pattern}, {"gsub", gsub_pattern}});
  // clang-format on

  // Methods on strings go through their metatable, which would still lead to Lua's own library.
  lua_pushliteral(state, "");
  lua_createtable(state, 0, 1);
  lua_pushvalue(state, -3);
  lua_setfield(state, -2, "__index");
  lua_setmetatable(state, -2);
  lua_pop(state, 1);
  set_read_only_global(state, "string");

  lua_createtable(state, 0, 1);
  lua_pushglobaltable(state);
  lua_setfield(state, -2, "__index");
  lua_setfield(state, LUA_REGISTRYINDEX, kFallBackOnLibraries);
}

}  // namespace hc::ee::lua
