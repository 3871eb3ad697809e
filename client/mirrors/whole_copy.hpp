// The last resort: the whole file from one of the mirrors that ignore ranges.
#pragma once

#include "client/mirrors/mirrors.hpp"

namespace hc::client::mirrors {

inline constexpr std::string_view kNoMajority =
    "the mirrors disagree, and there is no majority; give --sha256, or leave out those that are wrong";

struct RangelessMirror {
  /// Its place in the report.
  std::size_t index;
  std::string url;
};

/// Tries them in turn, and amends the report. Without a SHA-256 to go by, it tries only those that agree with
/// most of the others on the file's length and start, and wants `size` bytes if other mirrors have told that.
void fetch_whole_copy(const Job& job, const std::vector<RangelessMirror>& mirrors,
                      std::optional<ByteCount> size, Download& download, Report& report);

}  // namespace hc::client::mirrors
