#pragma once

#include <boost/json/object.hpp>

#include "lab/scenario.hpp"
#include "lab/sim/simulation.hpp"

namespace hc::lab {

struct SweepOptions {
  /// Runs only every `parts`-th run, from number `part`, which counts from 1.
  std::size_t part = 1;
  std::size_t parts = 1;
  /// The number of threads; 0 for one on each core.
  unsigned jobs = 0;
  /// Called from one thread at a time.
  Progress progress;
  /// The command line, which the results repeat.
  std::string command;
  /// `say` is called from one thread at a time, and gets at most ten times `most_lines` from all runs
  /// together. With `requests`, one run follows another.
  Watching watching;
  /// Sweeps that share it read their trace once.
  std::shared_ptr<Surveys> surveys = std::make_shared<Surveys>();
};

/// Runs each heuristic at each point with each seed. Returns a document of "runs", which does not depend on
/// the number of jobs. Throws Error.
boost::json::object run_sweep(const Scenario& scenario, const SweepOptions& options = {});

}  // namespace hc::lab
