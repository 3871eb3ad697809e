#pragma once

#include "lab/advice/goal.hpp"
#include "lab/advice/runs.hpp"

namespace hc::lab {

struct Standing {
  Candidate candidate;
  /// The last round that it ran in, from 1, and its loss there.
  std::size_t round = 0;
  double loss = 0;
};

/// Finds the best candidate on the first half of a trace, in three rounds of fewer candidates and more
/// requests. Returns all that it tried, the best first. One that had a fault is left out, with a note.
std::vector<Standing> hold_contest(const Experiment& whole, const Goal& goal, const Candidate& current,
                                   std::span<const Candidate> given, std::vector<std::string>& notes,
                                   const Progress& progress);

}  // namespace hc::lab
