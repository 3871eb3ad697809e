// The functions of Lua's string library that take patterns, in time that is linear in the text.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <string_view>

struct lua_State;

namespace hc::ee::lua {

struct Pattern;

/// The patterns that a sandbox has used lately, compiled.
class PatternCache {
 public:
  /// Compiles the pattern unless the cache has it. Throws Error.
  std::shared_ptr<const Pattern> find(lua_State* state, std::string_view text);

 private:
  std::map<std::string, std::shared_ptr<const Pattern>, std::less<>> patterns_;
};

/// These stand in for the functions of Lua's string library.
int find_pattern(lua_State* state);
int match_pattern(lua_State* state);
int gmatch_pattern(lua_State* state);
int gsub_pattern(lua_State* state);

}  // namespace hc::ee::lua
