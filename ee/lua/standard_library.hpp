#pragma once

#include "ee/lua/sandbox.hpp"

namespace hopcache::ee::lua {

/// Fills the globals with the part of Lua's library that a program may use. Whatever loops in C is
/// charged by its size, and whatever would differ between runs is replaced.
void open_standard_library(lua_State* state);

}  // namespace hopcache::ee::lua
