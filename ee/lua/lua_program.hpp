#pragma once

#include <memory>

#include "ee/code.hpp"
#include "ee/limits.hpp"
#include "ee/program.hpp"

namespace hopcache::ee::lua {

/// Runs a Lua file in a sandbox of its own, and checks the table that it returns. Throws Error, as
/// "file.lua:LINE: message". The clock must outlive the program.
std::unique_ptr<Program> compile(const Code& code, const Limits& limits, const Clock& clock);

}  // namespace hopcache::ee::lua
