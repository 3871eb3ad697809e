#include "lab/advice/runs.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>

#include "lab/advice/goal.hpp"
#include "lab/cores.hpp"

namespace hopcache::lab {
namespace {

RunResult run_one(const Run& run, const Progress& progress) {
  const Entrant& entrant = run.candidate->entrant;
  if (run.before != nullptr && *run.before != *run.candidate) {
    const Incident load{
        .at = run.experiment->warm_up / 2, .kind = Incident::Kind::load, .code = entrant.code};
    RunResult result = simulate(*run.experiment, run.before->entrant, {load}, progress);
    result.heuristic = entrant.name;
    result.eviction = entrant.eviction_name;
    // A fault may be the earlier program's.
    if (figure_in(result.figures, "faults") == 0) return result;
  }
  return simulate(*run.experiment, entrant, {}, progress);
}

}  // namespace

std::vector<RunResult> run_all(std::span<const Run> runs, const Progress& progress) {
  std::vector<RunResult> results(runs.size());
  std::vector<double> shares(runs.size());
  std::mutex mutex;
  on_cores(runs.size(), usable_cores(), [&](std::size_t number, std::size_t /*job*/) {
    const auto report = [&](double share) {
      const std::lock_guard lock(mutex);
      shares[number] = share;
      progress(std::accumulate(shares.begin(), shares.end(), 0.0) / static_cast<double>(shares.size()));
    };
    results[number] = run_one(runs[number], report);
    report(1);
  });
  return results;
}

Experiment quick_version(const Experiment& whole, std::uint64_t among_first, std::uint64_t requests) {
  constexpr double kFewestPagesHeld = 50;
  constexpr double kFewestPages = 1000;
  const auto pages = static_cast<double>(whole.pages.size());
  double mean_room = 0;
  for (const PageFacts& page : whole.pages)
    mean_room += static_cast<double>(pages::room_for(page.size, whole.measure)) / pages;
  double share =
      std::max(static_cast<double>(requests) / static_cast<double>(among_first), kFewestPages / pages);
  for (const NodeIndex cache : whole.caches())
    share = std::max(share, kFewestPagesHeld * mean_room / static_cast<double>(whole.capacities[cache]));
  Experiment quick = whole.excerpt({std::min(share, 1.0), among_first, requests});
  // The sample may have missed the few pages that nearly all requests are for.
  if (quick.requests < std::min(requests, among_first) / 10)
    quick = whole.excerpt({1, among_first, requests});
  quick.sequential |= whole.requests > requests;
  return quick;
}

Progress between(const Progress& progress, double from, double to) {
  return [=](double share) { progress(from + share * (to - from)); };
}

}  // namespace hopcache::lab
