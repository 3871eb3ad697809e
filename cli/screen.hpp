// Output that several commands share.
#pragma once

#include <string_view>

#include "overlay/status/status.hpp"

namespace hc::cli {

/// Names each node that was not reached on standard error, with the reason.
void name_unreached(const std::vector<status::Status>& nodes);

/// Writes to standard output, and flushes. Throws Error if the text cannot be written.
void print_now(std::string_view text);

/// On a terminal, these lines take the place of the last frame, and are cut to fit. Elsewhere they follow
/// the last frame, with an empty line after. Throws Error as `print_now` does.
void show_frame(std::string_view lines);

}  // namespace hc::cli
