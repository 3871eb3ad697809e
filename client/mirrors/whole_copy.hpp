// The last resort: the whole file from one of the mirrors that ignore ranges.
#pragma once

#include "client/mirrors/mirrors.hpp"

namespace hc::client::mirrors {

inline constexpr std::string_view kNoMajority =
    "the mirrors disagree, and there is no majority; give --sha256, or leave out those that are wrong";

struct RangelessMirror {
  /// The mirror's place in the report.
  std::size_t index;
  std::string url;
};

/// Tries the mirrors in turn, and amends the report. Without a SHA-256 to go by, it tries only mirrors that
/// agree with most of the others on the file's length and start, and wants `size` bytes if other mirrors have
/// told the size.
void fetch_whole_copy(const Job& job, const std::vector<RangelessMirror>& mirrors,
                      std::optional<ByteCount> size, Download& download, Report& report);

}  // namespace hc::client::mirrors
