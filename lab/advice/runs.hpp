#pragma once

#include <span>
#include <vector>

#include "lab/advice/candidate.hpp"
#include "lab/sim/simulation.hpp"

namespace hc::lab {

struct Run {
  const Experiment* experiment;
  const Candidate* candidate;
  /// If there is one, it runs for half of the warm-up, and the candidate is then loaded over the pages that
  /// it has left. Some evictions are slow to clear those out.
  const Candidate* before = nullptr;
};

/// On all cores. `progress` is told the share of them that is done, from one thread at a time.
std::vector<RunResult> run_all(std::span<const Run> runs, const Progress& progress);

/// About this many of the trace's first requests, so that a run is quick. It takes a
/// sample of the pages as long as each cache still holds enough of them, and beyond that stops early.
Experiment quick_version(const Experiment& whole, std::uint64_t among_first, std::uint64_t requests);

/// The part of `progress` from one share to another.
Progress between(const Progress& progress, double from, double to);

}  // namespace hc::lab
