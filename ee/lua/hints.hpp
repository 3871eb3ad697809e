// What to tell the author of a Lua program about its slips.
#pragma once

#include <string>
#include <vector>

#include "ee/features.hpp"
#include "ee/lua/bytecode.hpp"

namespace hc::ee::lua {

/// For an error about a nil value that is a part of Lua which the sandbox lacks: "; " and why, with what to
/// use instead. Otherwise nothing.
std::string hint_for_error(std::string_view message);

/// A note for each global that is read and never set.
std::vector<std::string> notes_on_globals(const UsedNames& names, std::string_view file);

/// For a key of the program's table that is not known: the known key that it looks like, or nothing.
std::string_view key_like(std::string_view key, bool is_function);

/// The features whose names the program uses, and does not define itself.
Features features_used(const UsedNames& names);

}  // namespace hc::ee::lua
