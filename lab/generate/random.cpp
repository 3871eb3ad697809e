#include "lab/generate/random.hpp"

#include <numeric>

namespace hc::lab {

WeightedChoice::WeightedChoice(std::span<const double> weights) {
  const double mean =
      std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(weights.size());
  std::vector<std::uint32_t> light;
  std::vector<std::uint32_t> heavy;
  for (std::uint32_t i = 0; i < weights.size(); ++i) {
    slots_.push_back({weights[i] / mean, i});
    (slots_.back().own_share < 1 ? light : heavy).push_back(i);
  }
  while (!light.empty() && !heavy.empty()) {
    Slot& filled = slots_[light.back()];
    light.pop_back();
    filled.alias = heavy.back();
    Slot& donor = slots_[filled.alias];
    donor.own_share -= 1 - filled.own_share;
    if (donor.own_share >= 1) continue;
    light.push_back(filled.alias);
    heavy.pop_back();
  }
}

std::vector<std::uint32_t> first_indexes(std::size_t count) {
  std::vector<std::uint32_t> indexes(count);
  std::iota(indexes.begin(), indexes.end(), 0);
  return indexes;
}

}  // namespace hc::lab
