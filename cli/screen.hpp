// Output for a command that goes on until it is interrupted. Both throw Error if it cannot be written.
#pragma once

#include <string_view>

#include "overlay/status/status.hpp"

namespace hc::cli {

/// On standard error, each with its reason.
void name_unreached(const std::vector<status::Status>& nodes);

/// Holds nothing back in a buffer.
void print_now(std::string_view text);

/// On a terminal, these lines take the place of the last ones, and are cut to fit. Elsewhere they follow
/// them, with an empty line after.
void show_frame(std::string_view lines);

}  // namespace hc::cli
