#include "lab/optimum/ascent.hpp"

#include <algorithm>

namespace hc::lab {

void Ascent::step(std::vector<double>& multipliers, std::vector<double> slope, double bound,
                  double known_cost) {
  ++steps_;
  stalled_ = bound > best_ ? 0 : stalled_ + 1;
  best_ = std::max(best_, bound);
  if (stalled_ == kPatience) {
    pace_ /= 2;
    stalled_ = 0;
  }
  double squares = 0;
  for (std::size_t i = 0; i < slope.size(); ++i) {
    if (multipliers[i] == 0 && slope[i] < 0) slope[i] = 0;
    squares += slope[i] * slope[i];
  }
  if (squares == 0) {
    pace_ = 0;
    return;
  }
  const double length = pace_ * (known_cost - bound) / squares;
  for (std::size_t i = 0; i < slope.size(); ++i) {
    multipliers[i] = std::max(0.0, multipliers[i] + length * slope[i]);
  }
}

}  // namespace hc::lab
