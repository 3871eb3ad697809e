#pragma once

#include "lab/advice/goal.hpp"
#include "lab/advice/runs.hpp"

namespace hc::lab {

/// What other caches would give, as a factor on the loss.
struct Sizing {
  double half = 1;
  double twice = 1;
  /// The node that gains most from `more` bytes, if any does.
  std::string node;
  ByteCount more = 0;
  double with_more = 1;
};

Sizing try_sizes(const Experiment& whole, const Goal& goal, const Candidate& candidate,
                 const Progress& progress);

/// The version of the experiment on which sizes are tried.
Experiment sizing_version(const Experiment& whole);

}  // namespace hc::lab
