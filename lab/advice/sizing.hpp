#pragma once

#include <map>

#include "lab/advice/goal.hpp"
#include "lab/advice/runs.hpp"

namespace hc::lab {

/// What more or fewer replicas of the same size would give, as factors on the loss.
struct Scaling {
  /// By the number of replicas.
  std::map<std::size_t, double> tried;
  double unlimited = 1;
  /// The fewest of those that come within a twentieth of the loss with no limit on room; 0 if none does.
  std::size_t enough = 0;
  ByteCount each = 0;
};

/// What caches of other sizes would give, as factors on the loss.
struct Sizing {
  /// With every cache at half its size, and at twice its size.
  double half = 1;
  double twice = 1;
  /// The node that gains most from `more` bytes, and the factor with them. Empty if no node gains.
  std::string node;
  ByteCount more = 0;
  double with_more = 1;
  std::optional<Scaling> replicas{};
};

Sizing try_sizes(const Experiment& whole, const Goal& goal, const Candidate& candidate,
                 const Progress& progress);

/// `with_replicas` makes the cluster `whole` with another number of replicas.
Scaling try_replicas(const Experiment& whole, const std::function<Experiment(std::size_t)>& with_replicas,
                     const Goal& goal, const Candidate& candidate, const Progress& progress);

/// The version of the experiment on which sizes are tried.
Experiment sizing_version(const Experiment& whole);

}  // namespace hc::lab
