#pragma once

#include <cstdint>
#include <string_view>

namespace hc {

/// Gives the same number as `quick_hash`, and is quicker for many kilobytes.
std::uint64_t checksum(std::string_view bytes, std::uint64_t seed);

}  // namespace hc
