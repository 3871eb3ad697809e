#pragma once

#include <memory>
#include <optional>
#include <string>

#include "lab/input/trace_formats.hpp"

namespace hopcache::lab {

/// Sorts records by time, keeping the order of equal ones, and counts time from the first. `lifetime` is
/// for those that give none. Throws Error if there are none, or one is more than `tolerance` out of order.
std::unique_ptr<Requests> put_in_order(std::unique_ptr<Records> records, std::string file,
                                       std::optional<Duration> lifetime, Duration tolerance);

}  // namespace hopcache::lab
