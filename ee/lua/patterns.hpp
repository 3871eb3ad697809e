// Lua's patterns, run by RE2 in time that is linear in the text. Lua's own matcher backtracks, and could not
// be stopped.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <string_view>

struct lua_State;

namespace hopcache::ee::lua {

/// The same pattern in RE2's syntax, less a first "^". Throws Error for one that is malformed, or that needs
/// backtracking.
std::string translate_pattern(std::string_view pattern);

/// The patterns that a sandbox has used lately, compiled.
class PatternCache {
 public:
  struct Pattern;
  /// Throws Error.
  std::shared_ptr<const Pattern> find(lua_State* state, std::string_view text);

 private:
  std::map<std::string, std::shared_ptr<const Pattern>, std::less<>> patterns_;
};

/// These stand in for the functions of Lua's string library.
int find_pattern(lua_State* state);
int match_pattern(lua_State* state);
int gmatch_pattern(lua_State* state);
int gsub_pattern(lua_State* state);

}  // namespace hopcache::ee::lua
