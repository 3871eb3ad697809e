#pragma once

#include "lab/advice/goal.hpp"
#include "lab/advice/runs.hpp"

namespace hc::lab {

/// How a candidate did in the contest.
struct Score {
  Candidate candidate;
  /// The last round that the candidate ran in, from 1, and its loss there.
  std::size_t round = 0;
  double loss = 0;
  /// Of the first round, in which each candidate starts with empty caches. Empty if it did not run there.
  Figures at_first{};
};

/// Finds the best candidate on the first half of a trace, in three rounds of fewer candidates and more
/// requests. Returns the score of every candidate that it tried, the best first. A candidate that had a fault
/// is left out, with a note.
std::vector<Score> hold_contest(const Experiment& whole, const Goal& goal, const Candidate& current,
                                std::span<const Candidate> given, std::vector<std::string>& notes,
                                const Progress& progress);

}  // namespace hc::lab
