#pragma once

#include <span>
#include <vector>

#include "lab/advice/candidate.hpp"
#include "lab/sim/simulation.hpp"

namespace hc::lab {

/// One simulation that advice needs. What it points to must last until `run_all` returns.
struct Run {
  const Experiment* experiment;
  const Candidate* candidate;
  /// Unless null, this heuristic runs for half of the warm-up, and `candidate` is then loaded over the pages
  /// that are left. Some evictions are slow to clear such pages out.
  const Candidate* before = nullptr;
};

/// Simulates the runs on all cores. `progress` is told the share of the work that is done, from one thread at
/// a time.
std::vector<RunResult> run_all(std::span<const Run> runs, const Progress& progress);

/// An excerpt of about `requests` out of the trace's first `among_first`, so that a run is quick. It takes a
/// sample of the pages as long as each cache still holds enough pages, and beyond that stops early.
Experiment quick_version(const Experiment& whole, std::uint64_t among_first, std::uint64_t requests);

/// The part of `progress` from one share to another.
Progress between(const Progress& progress, double from, double to);

}  // namespace hc::lab
