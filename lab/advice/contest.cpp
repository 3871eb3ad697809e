#include "lab/advice/contest.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ee/eviction_choice.hpp"

namespace hc::lab {
namespace {

constexpr std::array<std::uint64_t, 3> kRoundRequests{20'000, 30'000, 80'000};
constexpr std::size_t kHeuristicsKept = 4;
constexpr std::size_t kEvictionsKept = 3;
constexpr std::size_t kFinalists = 3;

/// A testbed file's eviction overrules any that is loaded.
bool can_change_eviction(const Experiment& experiment) {
  return std::ranges::any_of(experiment.caches(), [&](NodeIndex node) {
    const capsules::EvictionSetup& own = experiment.layout.network.nodes[node].eviction;
    return own.name.empty() && !own.program;
  });
}

void add_once(std::vector<Candidate>& field, const Candidate& candidate) {
  if (std::ranges::count(field, candidate) == 0) field.push_back(candidate);
}

class Contest {
 public:
  Contest(const Experiment& whole, const Goal& goal, const Candidate& current,
          std::vector<std::string>& notes, const Progress& progress)
      : whole_(whole), goal_(goal), current_(current), notes_(notes), progress_(progress) {}

  /// Returns those without a fault, the best first.
  std::vector<Candidate> play(const std::vector<Candidate>& field) {
    Experiment part = quick_version(whole_, whole_.requests / 2, kRoundRequests.at(round_));
    part.sequential = round_ + 1 < kRoundRequests.size();
    std::vector<Run> runs;
    runs.reserve(field.size());
    for (const Candidate& candidate : field)
      runs.push_back({&part, &candidate, round_ == 0 ? nullptr : &current_});
    const auto done = static_cast<double>(round_++) / kRoundRequests.size();
    const auto results = run_all(runs, between(progress_, done, done + 1.0 / kRoundRequests.size()));
    for (std::size_t i = 0; i < field.size(); ++i) enter(field[i], results[i]);
    std::ranges::stable_sort(scores, {},
                             [this](const Score& one) { return std::pair(round_ - one.round, one.loss); });
    std::vector<Candidate> ranked;
    for (const Score& score : scores) {
      if (score.round == round_) ranked.push_back(score.candidate);
    }
    return ranked;
  }

  std::vector<Score> scores;

 private:
  void enter(const Candidate& candidate, const RunResult& result) {
    Figures at_first = round_ == 1 ? result.figures : Figures();
    if (const auto earlier = std::ranges::find(scores, candidate, &Score::candidate);
        earlier != scores.end()) {
      at_first = std::move(earlier->at_first);
      scores.erase(earlier);
    }
    if (figure_in(result.figures, "faults") == 0)
      return scores.push_back({candidate, round_, goal_.loss(result.figures), std::move(at_first)});
    const auto fault = std::ranges::find_if(result.notes, [](const std::string& note) {
      return note.find(" faults in all") != std::string::npos;
    });
    notes_.push_back(fmt::format("{} is left out for its faults: {}", candidate.entrant.label,
                                 fault == result.notes.end() ? "" : *fault));
  }

  const Experiment& whole_;
  const Goal& goal_;
  const Candidate& current_;
  std::vector<std::string>& notes_;
  const Progress& progress_;
  std::size_t round_ = 0;
};

/// The best few heuristics and all that the user gave, each with its own eviction and the best few others.
std::vector<Candidate> crossed(const std::vector<Candidate>& ranked, const Candidate& plain,
                               std::span<const Candidate> given) {
  std::vector<Candidate> heuristics;
  std::vector<std::string> evictions;
  for (const Candidate& candidate : ranked) {
    const bool is_plain = candidate.entrant.name == plain.entrant.name;
    if (is_plain && evictions.size() < kEvictionsKept) evictions.push_back(candidate.entrant.eviction_name);
    if (is_plain && evictions.size() > 1) continue;
    if (heuristics.size() < kHeuristicsKept || std::ranges::count(given, candidate) != 0)
      heuristics.push_back(candidate);
  }
  std::vector<Candidate> field = heuristics;
  for (const Candidate& heuristic : heuristics) {
    if (heuristic.needs_its_eviction() || evictions.size() < 2) continue;
    for (const std::string& eviction : evictions) add_once(field, heuristic.with_eviction(eviction));
  }
  return field;
}

}  // namespace

std::vector<Score> hold_contest(const Experiment& whole, const Goal& goal, const Candidate& current,
                                std::span<const Candidate> given, std::vector<std::string>& notes,
                                const Progress& progress) {
  // The current one goes first, so that it wins a tie.
  std::vector<Candidate> field{current};
  for (const Candidate& candidate : given) add_once(field, candidate);
  for (const Candidate& candidate : shipped_candidates()) add_once(field, candidate);
  const Candidate plain(capsules::read_program("leave-copy-everywhere"), "leave-copy-everywhere");
  if (can_change_eviction(whole)) {
    for (const std::string_view eviction : ee::kEvictions) {
      if (eviction != "weight") add_once(field, plain.with_eviction(eviction));
    }
  } else {
    notes.emplace_back("The testbed file fixes every cache's eviction, so no other was tried.");
  }
  // What only the nodes have cannot be named in a command, with another eviction or not.
  if (current.load_arguments().empty()) field.erase(field.begin());

  Contest contest(whole, goal, current, notes, progress);
  field = contest.play(crossed(contest.play(field), plain, given));
  field.erase(field.begin() + static_cast<std::ptrdiff_t>(std::min(field.size(), kFinalists)), field.end());
  contest.play(field);
  return std::move(contest.scores);
}

}  // namespace hc::lab
