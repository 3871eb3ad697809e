// Values as `print` shows them.
#pragma once

#include <string>

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

/// A table is shown with its first entries, and a capsule or the node with its fields. No address is shown,
/// since those differ between runs.
std::string display(lua_State* state, int index);

}  // namespace hc::ee::lua
