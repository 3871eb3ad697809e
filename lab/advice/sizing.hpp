#pragma once

#include "lab/advice/goal.hpp"
#include "lab/advice/runs.hpp"

namespace hc::lab {

/// What caches of other sizes would give, as factors on the loss.
struct Sizing {
  /// With every cache at half its size, and at twice its size.
  double half = 1;
  double twice = 1;
  /// The node that gains most from `more` bytes, and the factor with them. Empty if no node gains.
  std::string node;
  ByteCount more = 0;
  double with_more = 1;
};

Sizing try_sizes(const Experiment& whole, const Goal& goal, const Candidate& candidate,
                 const Progress& progress);

/// The version of the experiment on which sizes are tried.
Experiment sizing_version(const Experiment& whole);

}  // namespace hc::lab
