#pragma once

#include <cstdint>
#include <string_view>

namespace hc {

/// The same as quick_hash, and quicker for many kilobytes.
std::uint64_t checksum(std::string_view bytes, std::uint64_t seed);

}  // namespace hc
