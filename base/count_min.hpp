#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace hc {

/// Cormode and Muthukrishnan's count-min sketch, with the ageing of Einziger, Friedman and Manes's TinyLFU.
/// An estimate is never below the true count, until that reaches 255.
class CountMin {
 public:
  static constexpr unsigned kMostCount = 255;

  explicit CountMin(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  unsigned estimate(std::uint64_t hash) const;
  /// All counts are halved each time that `period` has been added. The table grows to suit the period.
  void add(std::uint64_t hash, std::uint64_t amount, std::uint64_t period);

 private:
  static constexpr unsigned kHashes = 4;
  std::size_t place(std::uint64_t hash, unsigned which) const;

  std::size_t most_bytes_;
  /// Its size is a power of two.
  std::vector<std::uint8_t> counters_;
  std::uint64_t added_ = 0;
};

}  // namespace hc
