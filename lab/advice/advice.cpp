#include "lab/advice/advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "lab/dry_run.hpp"

namespace hc::lab {
namespace {

using Verdict = Advice::Verdict;

constexpr std::uint64_t kFewestRequests = 1000;
/// Of the loss. Live nodes differ from simulated ones by as much.
constexpr double kLeastGain = 0.01;

Experiment experiment_for(const config::Testbed& testbed, Options settings, std::size_t replicas) {
  settings["timeline"] = {"10", "--testbed"};
  Experiment experiment = stand_in_for(testbed, std::move(settings), replicas);
  constexpr ByteCount kLargestWhole = 8 * kMiB;
  experiment.slices =
      std::ranges::any_of(experiment.pages, [](const PageFacts& page) { return page.size > kLargestWhole; });
  if (std::ranges::none_of(experiment.pages,
                           [](const PageFacts& page) { return page.lifetime.has_value(); })) {
    experiment.notes.emplace_back(
        "The trace gives no lifetimes, so its pages never expire, and the figures are better than live ones "
        "would be. Give one, as in --with trace.ttl=10min.");
  }
  const auto is_strong = [](const config::NodeConfig& node) {
    return std::ranges::any_of(node.sites,
                               [](const config::SiteConfig& site) { return site.policy.is_strong(); });
  };
  if (std::ranges::any_of(testbed.nodes, is_strong)) {
    experiment.notes.emplace_back(
        "A trace does not show when pages change, so sites with strong consistency are simulated by their "
        "lifetimes.");
  }
  return experiment;
}

/// Going down the scores of the first round: those that are much better in the other figure than all above.
std::vector<Prediction> trade_offs_among(const Advice& advice) {
  constexpr std::size_t kMost = 2;
  constexpr double kMuchBetter = 0.85;
  const Goal other = advice.goal.companion();
  std::vector<Score> scores = advice.scores;
  std::erase_if(scores, [](const Score& score) { return score.at_first.empty(); });
  std::ranges::stable_sort(scores, {}, [&](const Score& score) { return advice.goal.loss(score.at_first); });
  std::vector<Prediction> chosen;
  double to_beat = HUGE_VAL;
  for (const Score& score : scores) {
    if (chosen.size() == kMost || other.loss(score.at_first) >= to_beat) continue;
    to_beat = kMuchBetter * other.loss(score.at_first);
    const std::string& name = score.candidate.entrant.name;
    if (name != advice.challenger.candidate.entrant.name && score.candidate != advice.current.candidate)
      chosen.push_back({score.candidate});
  }
  return chosen;
}

void predict(Advice& advice, const Progress& progress) {
  constexpr std::uint64_t kMostRequests = 250'000;
  const Experiment halved = quick_version(advice.whole, advice.whole.requests, kMostRequests);
  if (halved.requests < advice.whole.requests) {
    advice.notes.push_back(fmt::format("The figures are from {} of the requests, within the first {:.0f} s.",
                                       halved.requests, to_seconds(halved.end)));
  }
  std::vector<Run> runs{{&halved, &advice.current.candidate}};
  advice.trade_offs = trade_offs_among(advice);
  for (const Prediction& other : advice.trade_offs) runs.push_back({&halved, &other.candidate});
  const bool is_change = advice.challenger.candidate != advice.current.candidate;
  if (is_change) {
    runs.push_back({&halved, &advice.challenger.candidate, &advice.current.candidate});
    runs.push_back({&halved, &advice.challenger.candidate});
  }
  const std::vector<RunResult> results = run_all(runs, progress);
  advice.current.result = results.front();
  advice.challenger.result = is_change ? results.back() : results.front();
  advice.after_switch = is_change ? results[results.size() - 2] : results.front();
  for (std::size_t i = 0; i < advice.trade_offs.size(); ++i) advice.trade_offs[i].result = results[i + 1];
  const Goal other = advice.goal.companion();
  std::erase_if(advice.trade_offs, [&](const Prediction& one) {
    return other.loss(one.result.figures) >= other.loss(advice.challenger.result.figures);
  });
  const auto is_full = [&](NodeIndex node) {
    return advice.after_switch.totals.nodes[node].bytes >= halved.capacities[node] / 4 * 3;
  };
  if (!advice.scores.empty() && std::ranges::none_of(halved.caches(), is_full)) {
    advice.notes.emplace_back(
        "No simulated cache came near to full. They start empty, so nodes that have run for longer than the "
        "trace may do better.");
  }
}

Verdict judge(Advice& advice) {
  const auto gain = advice.goal.gain(advice.current.result, advice.challenger.result);
  if (!gain || advice.whole.requests < kFewestRequests) return Verdict::too_short;
  if (advice.whole.caches().empty()) return Verdict::no_cache;
  if (advice.challenger.candidate == advice.current.candidate) return Verdict::already_best;
  advice.gain = *gain;
  const double least =
      std::max(gain->half_width, kLeastGain * advice.goal.loss(advice.current.result.figures));
  const bool is_sound = figure_in(advice.challenger.result.figures, "faults") == 0;
  const bool gains_at_once =
      advice.goal.loss(advice.after_switch.figures) < advice.goal.loss(advice.current.result.figures);
  return gain->amount > least && gains_at_once && is_sound ? Verdict::change : Verdict::noise;
}

}  // namespace

Advice advise(const config::Testbed& testbed, const Options& trace, const Goal& goal,
              const Candidate& current, std::span<const Candidate> given, const Progress& progress) {
  Advice advice{goal, experiment_for(testbed, trace, testbed.nodes.size()), {current}, {current}};
  const Experiment& whole = advice.whole;
  advice.notes = whole.notes;
  if (whole.requests >= kFewestRequests && !whole.caches().empty()) {
    advice.scores = hold_contest(whole, goal, current, given, advice.notes, between(progress, 0, 0.5));
    if (!advice.scores.empty()) advice.challenger.candidate = advice.scores.front().candidate;
  }
  predict(advice, between(progress, 0.5, 0.8));
  advice.verdict = judge(advice);
  if (advice.verdict == Verdict::too_short || advice.verdict == Verdict::no_cache) return advice;
  const Candidate& best = advice.best().candidate;
  Sizing& sizing = advice.sizing.emplace(
      try_sizes(whole, goal, best, between(progress, 0.8, testbed.is_cluster() ? 0.85 : 1)));
  if (!testbed.is_cluster()) return advice;
  const auto with_replicas = [&](std::size_t count) { return experiment_for(testbed, trace, count); };
  sizing.replicas.emplace(try_replicas(whole, with_replicas, goal, best, between(progress, 0.85, 1))).each =
      mean_room_of(testbed);
  return advice;
}

}  // namespace hc::lab
