#include "base/count_min.hpp"

#include <algorithm>
#include <bit>

namespace hc {

std::size_t CountMin::place(std::uint64_t hash, unsigned which) const {
  return (hash + which * (std::rotr(hash, 32) | 1U)) & (counters_.size() - 1);
}

unsigned CountMin::estimate(std::uint64_t hash) const {
  if (counters_.empty()) return 0;
  unsigned least = kMostCount;
  for (unsigned which = 0; which < kHashes; ++which)
    least = std::min<unsigned>(least, counters_[place(hash, which)]);
  return least;
}

void CountMin::add(std::uint64_t hash, std::uint64_t amount, std::uint64_t period) {
  constexpr std::size_t kSmallest = 256;
  if (counters_.empty()) counters_.resize(kSmallest);
  // A copy of the table in its new half keeps every estimate.
  for (std::size_t size = counters_.size(); size / 2 < period && 2 * size <= most_bytes_; size *= 2) {
    counters_.resize(2 * size);
    std::copy_n(counters_.begin(), size, counters_.begin() + static_cast<std::ptrdiff_t>(size));
  }
  // Only the least counters rise, which keeps collisions from adding up.
  const auto raised = static_cast<std::uint8_t>(std::min<std::uint64_t>(estimate(hash) + amount, kMostCount));
  for (unsigned which = 0; which < kHashes; ++which) {
    std::uint8_t& counter = counters_[place(hash, which)];
    counter = std::max(counter, raised);
  }
  added_ += amount;
  // However short the period, a halving is paid for by many additions.
  if (added_ < std::max<std::uint64_t>(period, counters_.size() / 256)) return;
  added_ = 0;
  for (std::uint8_t& counter : counters_) counter /= 2;
}

}  // namespace hc
