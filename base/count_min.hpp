#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace hc {

/// Estimates how often each key has been seen: Cormode and Muthukrishnan's count-min sketch, with the ageing
/// of Einziger, Friedman and Manes's TinyLFU. Ageing aside, an estimate is never below the true count or 255,
/// whichever is less.
class CountMin {
 public:
  static constexpr unsigned kMostCount = 255;

  explicit CountMin(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  unsigned estimate(std::uint64_t hash) const;
  /// All counts are halved each time that the amounts add up to `period`, or less often if the period is very
  /// short for the table. The table grows to suit the period, up to `most_bytes`.
  void add(std::uint64_t hash, std::uint64_t amount, std::uint64_t period);

 private:
  static constexpr unsigned kHashes = 4;
  std::size_t place(std::uint64_t hash, unsigned which) const;

  std::size_t most_bytes_;
  /// Empty until the first `add`. From then on the size is a power of two.
  std::vector<std::uint8_t> counters_;
  /// The sum of the amounts since the last halving.
  std::uint64_t added_ = 0;
};

}  // namespace hc
