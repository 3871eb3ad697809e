#include "lab/advice/runs.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

#include "lab/advice/goal.hpp"
#include "lab/cores.hpp"

namespace hc::lab {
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

/// Takes pages in order of popularity, so that the sample has its share of the busy and of the rare alike.
/// Null if a few pages have so many of the requests that it cannot.
std::shared_ptr<const std::vector<bool>> balanced_sample(const Experiment& whole, double share) {
  constexpr double kBusy = 50;
  constexpr double kMostError = 0.02;
  std::vector<double> requests(whole.pages.size());
  whole.for_each_demand([&](const Demand& demand) { ++requests[demand.page]; });
  std::vector<PageIndex> order(requests.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](PageIndex page) { return requests[page]; });

  auto taken = std::make_shared<std::vector<bool>>(order.size());
  // Busy pages fare alike, so they can make up for each other. Rare ones cannot make up for them.
  std::array<double, 2> owed{};
  for (const PageIndex page : order) {
    double& debt = owed.at(requests[page] >= kBusy ? 0 : 1);
    debt += share * requests[page];
    (*taken)[page] = debt >= requests[page] / 2;
    if ((*taken)[page]) debt -= requests[page];
  }
  return std::abs(owed[0] + owed[1]) <= kMostError * share * static_cast<double>(whole.requests) ? taken
                                                                                                 : nullptr;
}

}  // namespace

std::vector<RunResult> run_all(std::span<const Run> runs, const Progress& progress) {
  std::vector<RunResult> results(runs.size());
  std::vector<double> shares(runs.size());
  std::mutex mutex;
  on_cores(
      runs.size(), usable_cores(),
      [&](std::size_t number, std::size_t /*job*/, const std::stop_token& /*stop*/) {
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
  const auto sample = share < 1 ? balanced_sample(whole, share) : nullptr;
  return whole.excerpt({sample, sample ? share : 1, among_first, requests});
}

Progress between(const Progress& progress, double from, double to) {
  return [=](double share) { progress(from + share * (to - from)); };
}

}  // namespace hc::lab
