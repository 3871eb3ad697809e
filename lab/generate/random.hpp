// Draws that a seed fixes on any standard library, which <random>'s distributions do not promise.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <span>
#include <string_view>
#include <vector>

#include "base/hash.hpp"
#include "lab/option_reader.hpp"

namespace hc::lab {

/// One sequence of random numbers.
class Draws {
 public:
  /// Each `purpose` has its own sequence, so that an option changes only the draws that the option is about.
  Draws(std::uint64_t seed, std::string_view purpose) : engine_(quick_hash(purpose, seed)) {}

  /// From 0 to just under 1.
  double fraction() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  /// From 0 to `count` - 1. The bias is `count` in 2^64.
  std::uint64_t below(std::uint64_t count) { return engine_() % count; }
  double exponential(double mean) { return -mean * std::log(1 - fraction()); }
  ByteCount within(Range<ByteCount> range) { return range.low + below(range.high - range.low + 1); }
  Duration within(Range<Duration> range) {
    const auto spread = static_cast<std::uint64_t>((range.high - range.low).count());
    return range.low + Duration(below(spread + 1));
  }

  /// Makes the first `count` of `items` a random choice from all of them, in random order.
  void shuffle_first(std::span<std::uint32_t> items, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) std::swap(items[i], items[i + below(items.size() - i)]);
  }

 private:
  std::mt19937_64 engine_;
};

/// Draws indexes in proportion to their weights, in constant time, by Walker's alias method.
class WeightedChoice {
 public:
  WeightedChoice() = default;
  explicit WeightedChoice(std::span<const double> weights);

  /// There must be at least one weight.
  std::uint32_t draw(Draws& draws) const {
    const auto index = static_cast<std::uint32_t>(draws.below(slots_.size()));
    return draws.fraction() < slots_[index].own_share ? index : slots_[index].alias;
  }

 private:
  struct Slot {
    double own_share;
    std::uint32_t alias;
  };
  std::vector<Slot> slots_;
};

/// 0 to `count` - 1.
std::vector<std::uint32_t> first_indexes(std::size_t count);

}  // namespace hc::lab
