#pragma once

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

/// The registry's name for a metatable that lets a table of globals fall back on the library.
inline constexpr const char* kFallBackOnLibraries = "libraries";

/// Fills the globals with the part of Lua's library that a program may use. Whatever loops in C is
/// charged by its size, and whatever would differ between runs is replaced.
void open_standard_library(lua_State* state);

}  // namespace hc::ee::lua
