#pragma once

#include <memory>

#include "ee/code.hpp"
#include "ee/program.hpp"

namespace hc::ee {

/// Opens a user's shared object, which stays open as long as the program. Throws Error. Such objects are
/// built against the released headers, so released/core/heuristic.cpp defines this.
std::unique_ptr<Program> open_native(const Code& code);

}  // namespace hc::ee
