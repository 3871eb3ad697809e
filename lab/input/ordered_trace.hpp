#pragma once

#include <memory>
#include <optional>
#include <string>

#include "lab/input/records.hpp"

namespace hc::lab {

/// Sorts records by time, keeping the order of equal times, and counts time from the first. `usual` has the
/// size and the lifetime of records that give none. Throws Error if there is no record, or a record is more
/// than `tolerance` out of order.
std::unique_ptr<Requests> put_in_order(std::unique_ptr<Records> records, std::string file,
                                       const Request& usual, Duration tolerance, std::uint64_t most_requests);

}  // namespace hc::lab
