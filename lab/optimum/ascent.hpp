#pragma once

#include <vector>

namespace hc::lab {

/// Climbs towards the highest bound by subgradient steps of Polyak's length, shortened when the bound stalls.
class Ascent {
 public:
  double best() const { return best_; }
  bool is_over() const { return steps_ >= kMaxSteps || pace_ < kLeastPace; }
  /// Notes the `bound` that the multipliers gave, and moves the multipliers along `slope`, keeping each at
  /// least 0.
  void step(std::vector<double>& multipliers, std::vector<double> slope, double bound, double known_cost);

 private:
  static constexpr int kMaxSteps = 1000;
  static constexpr int kPatience = 15;
  static constexpr double kLeastPace = 1e-4;

  double best_ = 0;
  double pace_ = 1;
  int steps_ = 0;
  int stalled_ = 0;
};

}  // namespace hc::lab
