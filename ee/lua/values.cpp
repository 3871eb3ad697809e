#include "ee/lua/values.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/overloaded.hpp"

namespace hc::ee::lua {
namespace {

constexpr std::uint64_t kInstructionsPerKey = 10;

Value scalar(lua_State* state, int index, std::string_view use) {
  switch (lua_type(state, index)) {
    case LUA_TNONE:
    case LUA_TNIL:
      return {};
    case LUA_TBOOLEAN:
      return {lua_toboolean(state, index) != 0};
    case LUA_TNUMBER:
      if (lua_isinteger(state, index) != 0) return {std::int64_t{lua_tointeger(state, index)}};
      return {lua_tonumber(state, index)};
    case LUA_TSTRING:
      Sandbox::of(state).charge_bytes(lua_rawlen(state, index));
      return {std::string(check_text(state, index))};
    default:
      raise(state, fmt::format("a {} cannot be {}", luaL_typename(state, index), use));
  }
}

Value copy(lua_State* state, int index, int depth_left, std::size_t& weight) {
  if (!lua_istable(state, index)) {
    Value value = scalar(state, index, "kept or sent");
    weight += value.weight();
    return value;
  }
  if (depth_left == 0) raise(state, fmt::format("tables may nest {} deep", Value::kMostDepth));
  luaL_checkstack(state, 3, nullptr);
  index = lua_absindex(state, index);
  Value::Table table;
  for (Value& key : ordered_keys(state, index)) {
    push_value(state, key);
    lua_rawget(state, index);
    weight += key.weight();
    table.push_back({std::move(key), copy(state, -1, depth_left - 1, weight)});
    lua_pop(state, 1);
    if (weight > Value::kMostWeight)
      raise(state, fmt::format("a value may take {} bytes", Value::kMostWeight));
  }
  return {std::move(table)};
}

/// Wide enough for every integer and every float, so that the two compare exactly.
std::optional<long double> number_in(const Value& value) {
  if (const auto* integer = std::get_if<std::int64_t>(&value.content)) return *integer;
  if (const auto* number = std::get_if<double>(&value.content)) return *number;
  return std::nullopt;
}

}  // namespace

Value to_value(lua_State* state, int index) {
  std::size_t weight = 0;
  return copy(state, index, Value::kMostDepth, weight);
}

void push_value(lua_State* state, const Value& value) {
  luaL_checkstack(state, 3, nullptr);
  std::visit(Overloaded{[&](std::monostate) { lua_pushnil(state); },
                        [&](bool boolean) { lua_pushboolean(state, static_cast<int>(boolean)); },
                        [&](std::int64_t integer) { lua_pushinteger(state, integer); },
                        [&](double number) { lua_pushnumber(state, number); },
                        [&](const std::string& text) { push_text(state, text); },
                        [&](const Value::Table& table) {
                          Sandbox::of(state).charge(table.size() * kInstructionsPerKey);
                          lua_newtable(state);
                          for (const auto& entry : table) {
                            push_value(state, entry.key);
                            push_value(state, entry.value);
                            lua_rawset(state, -3);
                          }
                        }},
             value.content);
}

bool key_precedes(const Value& a, const Value& b) {
  const auto a_number = number_in(a);
  const auto b_number = number_in(b);
  if (a_number || b_number) return a_number && (!b_number || *a_number < *b_number);
  const auto* a_text = std::get_if<std::string>(&a.content);
  const auto* b_text = std::get_if<std::string>(&b.content);
  if (a_text != nullptr || b_text != nullptr)
    return a_text != nullptr && (b_text == nullptr || *a_text < *b_text);
  return !std::get<bool>(a.content) && std::get<bool>(b.content);
}

std::vector<Value> ordered_keys(lua_State* state, int index) {
  index = lua_absindex(state, index);
  std::vector<Value> keys;
  lua_pushnil(state);
  while (lua_next(state, index) != 0) {
    Sandbox::of(state).charge(kInstructionsPerKey);
    lua_pop(state, 1);
    keys.push_back(scalar(state, -1, "a key here, since it has no order"));
  }
  if (!std::ranges::is_sorted(keys, key_precedes)) std::ranges::sort(keys, key_precedes);
  return keys;
}

}  // namespace hc::ee::lua
