// Which heuristic and how much cache a testbed's traffic wants. docs/advice.md has the method.
#pragma once

#include <boost/json/object.hpp>

#include "lab/advice/contest.hpp"
#include "lab/advice/sizing.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::lab {

/// A candidate's run on the whole trace, with the figures of the second half.
struct Prediction {
  Candidate candidate;
  RunResult result{};
};

/// All that `hopcache advise` has found out.
struct Advice {
  enum class Verdict : std::uint8_t { change, already_best, noise, too_short, no_cache };

  Goal goal;
  /// The testbed with the whole trace.
  Experiment whole;
  Prediction current;
  /// The winner of the first half, even if the verdict is not to change. Its figures are those that it
  /// settles at, with none of the pages that the current candidate has placed.
  Prediction challenger;
  /// The challenger's figures soon after it has been loaded over those pages.
  RunResult after_switch{};
  /// Candidates that give up some of the goal's figure for much of Goal::companion, the nearest first.
  std::vector<Prediction> trade_offs{};
  Verdict verdict = Verdict::too_short;
  /// Of the challenger over the current candidate.
  Gain gain{};
  std::optional<Sizing> sizing{};
  std::vector<Score> scores{};
  std::vector<std::string> notes{};

  const Prediction& best() const { return verdict == Verdict::change ? challenger : current; }
};

/// `trace` has the settings "trace.*". Throws Error.
Advice advise(const config::Testbed& testbed, const Options& trace, const Goal& goal,
              const Candidate& current, std::span<const Candidate> given, const Progress& progress);

/// What `advise --json` prints.
boost::json::object advice_json(const Advice& advice);
/// Results for a report, with curves over the caches' size, which this call simulates.
boost::json::object advice_results(const Advice& advice, const Progress& progress);

}  // namespace hc::lab
