#pragma once

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

/// The method `node:read_data(offset, count, kind)`.
int read_data(lua_State* state, Invocation& call);

}  // namespace hc::ee::lua
