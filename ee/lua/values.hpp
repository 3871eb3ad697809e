// Converts between Lua's values and ee::Value.
#pragma once

#include <vector>

#include "ee/lua/sandbox.hpp"
#include "ee/value.hpp"

namespace hc::ee::lua {

/// Copies the value at `index`. Raises an error for a function or a handle, or for too large a value.
Value to_value(lua_State* state, int index);
void push_value(lua_State* state, const Value& value);

/// The keys of the table at `index`, in an order that is the same in every run: numbers, then strings,
/// then booleans. Raises an error for any other key.
std::vector<Value> ordered_keys(lua_State* state, int index);
/// The order of ordered_keys.
bool key_precedes(const Value& a, const Value& b);

}  // namespace hc::ee::lua
