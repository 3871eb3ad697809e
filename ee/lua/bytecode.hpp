// The names that a Lua file uses, read from its compiled form without running it.
#pragma once

#include <map>
#include <set>
#include <string>

#include "ee/lua/sandbox.hpp"

namespace hopcache::ee::lua {

struct UsedNames {
  /// Each with the first line that reads it.
  std::map<std::string, int> globals_read;
  std::set<std::string> globals_set;
  std::set<std::string> locals;
  /// Methods too.
  std::set<std::string> fields_read;
  std::set<std::string> fields_set;
};

/// Of the compiled chunk on top of the stack. Names beyond a function's first 255 constants are missed.
UsedNames names_in_chunk(lua_State* state);

}  // namespace hopcache::ee::lua
