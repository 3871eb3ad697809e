// Sizes, durations and the like, as users write them. The parsers throw Error, saying what they would accept.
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
/// In Mbit/s, from a number with bit/s, kbit/s, Mbit/s or Gbit/s, or with bps, kbps, Mbps or Gbps.
double parse_bandwidth(std::string_view text);
/// A share of a link's packets below 1, such as 0.02 or 2%.
double parse_loss(std::string_view text);

/// Such as "512 B" or "1.5 MiB".
std::string format_size(ByteCount size);

}  // namespace hc
