#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "base/time.hpp"

namespace hc::ee {

/// The evictions of the cache extension, known here so that a name is checked without opening cache.so.
inline constexpr auto kEvictions =
    std::to_array<std::string_view>({"lru", "lfu", "fifo", "clock", "sieve", "s3-fifo", "arc", "gdsf", "tdif",
                                     "cost", "weight", "slru", "2q", "w-tinylfu", "lirs", "lhd", "random"});

/// An eviction by name, with its options.
struct EvictionChoice {
  std::string name;
  /// For tdif: a page is near if its fetch took less than this; by default, less than the mean so far.
  std::optional<Duration> threshold;
  /// For tdif: the share of the pages among which it chooses.
  double oldest = 0.5;
};

/// Reads "NAME", or "tdif:threshold=DURATION:oldest=SHARE". Throws Error, saying what would do.
EvictionChoice parse_eviction(std::string_view text);

}  // namespace hc::ee
