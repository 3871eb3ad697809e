// The names that a Lua file uses, read from its compiled form without running it.
#pragma once

#include <map>
#include <set>
#include <string>

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

struct UsedNames {
  /// Each name, with the first line that reads it.
  std::map<std::string, int> globals_read;
  std::set<std::string> globals_set;
  std::set<std::string> locals;
  /// Methods count as fields.
  std::set<std::string> fields_read;
  std::set<std::string> fields_set;
  /// What the file's functions assign to, as against its top level: the names of fields and globals, and an
  /// empty name for an upvalue or a computed index.
  std::set<std::string> set_in_functions;
};

/// Reads the compiled chunk on top of the stack. Names beyond a function's first 255 constants are missed.
UsedNames names_in_chunk(lua_State* state);

}  // namespace hc::ee::lua
