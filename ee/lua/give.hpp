// Each of these pushes a result, and returns how many values that is.
#pragma once

#include <concepts>
#include <optional>

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

inline int give(lua_State* state, bool value) { return lua_pushboolean(state, static_cast<int>(value)), 1; }
inline int give(lua_State* state, double value) { return lua_pushnumber(state, value), 1; }
int give(lua_State* state, std::unsigned_integral auto value) {
  return lua_pushinteger(state, static_cast<lua_Integer>(value)), 1;
}
inline int give(lua_State* state, Duration value) { return give(state, to_seconds(value)); }
inline int give_nil(lua_State* state) { return lua_pushnil(state), 1; }
/// An empty name is nil.
inline int give(lua_State* state, std::string_view text) {
  return text.empty() ? give_nil(state) : (push_text(state, text), 1);
}
template <class T>
int give(lua_State* state, const std::optional<T>& value) {
  return value ? give(state, *value) : give_nil(state);
}

}  // namespace hc::ee::lua
