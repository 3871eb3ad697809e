// Sizes and durations as users write them. The parsers throw Error, saying what they would accept.
#pragma once

#include <string>
#include <string_view>

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace hc {

/// Bytes, or a number with B, kB, MB, GB, TB, KiB, MiB, GiB or TiB.
ByteCount parse_size(std::string_view text);
/// A number with ms, s, min or h.
Duration parse_duration(std::string_view text);

/// Such as "512 B" or "1.5 MiB".
std::string format_size(ByteCount size);

}  // namespace hc
