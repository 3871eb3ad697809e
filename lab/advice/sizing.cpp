#include "lab/advice/sizing.hpp"

#include <algorithm>
#include <set>

namespace hc::lab {
namespace {

double ratio_of(const Goal& goal, const RunResult& result, const RunResult& usual) {
  const double base = goal.loss(usual.figures);
  return base > 0 ? goal.loss(result.figures) / base : 1;
}

/// More room can help only where requests miss.
std::vector<NodeIndex> most_missing(const Experiment& experiment, const RunResult& usual) {
  constexpr std::size_t kMostTried = 16;
  std::vector<NodeIndex> nodes = experiment.caches();
  std::ranges::stable_sort(nodes, std::greater(), [&](NodeIndex node) {
    return usual.totals.nodes[node].requests - usual.totals.nodes[node].hits;
  });
  nodes.resize(std::min(nodes.size(), kMostTried));
  return nodes;
}

std::vector<RunResult> run_each(const std::vector<Experiment>& versions, const Candidate& candidate,
                                const Progress& progress) {
  std::vector<Run> runs;
  runs.reserve(versions.size());
  for (const Experiment& version : versions) runs.push_back({&version, &candidate});
  return run_all(runs, progress);
}

}  // namespace

Experiment sizing_version(const Experiment& whole) { return quick_version(whole, whole.requests, 60'000); }

Sizing try_sizes(const Experiment& whole, const Goal& goal, const Candidate& candidate,
                 const Progress& progress) {
  std::vector<Experiment> versions(3, sizing_version(whole));
  versions[1].scale_caches(0.5);
  versions[2].scale_caches(2);
  std::vector<RunResult> results = run_each(versions, candidate, between(progress, 0, 0.4));
  Sizing sizing{ratio_of(goal, results[1], results[0]), ratio_of(goal, results[2], results[0])};

  // Each node gets the same bytes, or the largest would always gain most.
  const std::vector<NodeIndex> nodes = most_missing(whole, results[0]);
  if (nodes.size() < 2 || whole.layout.network.is_cluster) return sizing;
  std::vector<NodeIndex> by_size = whole.caches();
  std::ranges::sort(by_size, {}, [&](NodeIndex node) { return whole.capacities[node]; });
  const NodeIndex middling = by_size[by_size.size() / 2];
  versions.assign(nodes.size() + 1, quick_version(whole, whole.requests, 15'000));
  for (std::size_t i = 0; i < nodes.size(); ++i)
    versions[i].capacities[nodes[i]] += versions.back().capacities[middling];
  results = run_each(versions, candidate, between(progress, 0.4, 1));
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const double ratio = ratio_of(goal, results[i], results.back());
    if (ratio >= sizing.with_more) continue;
    sizing.with_more = ratio;
    sizing.node = whole.layout.network.nodes[nodes[i]].name;
    sizing.more = whole.layout.network.nodes[middling].cache.value_or(0);
  }
  return sizing;
}

Scaling try_replicas(const Experiment& whole, const std::function<Experiment(std::size_t)>& with_replicas,
                     const Goal& goal, const Candidate& candidate, const Progress& progress) {
  constexpr std::size_t kMostTried = 128;
  const std::size_t now = whole.capacities.size();
  std::set<std::size_t> counts{now / 2, now - 1, now + 1, now * 3 / 2, 2 * now, 3 * now, 4 * now, 1};
  std::erase_if(counts, [&](std::size_t count) { return count == 0 || count == now || count > kMostTried; });
  std::vector<Experiment> versions(2, sizing_version(whole));
  std::ranges::fill(versions[1].capacities, kUnlimited);
  for (const std::size_t count : counts) versions.push_back(sizing_version(with_replicas(count)));
  const std::vector<RunResult> results = run_each(versions, candidate, progress);

  Scaling scaling{{{now, 1}}, ratio_of(goal, results[1], results[0])};
  for (std::size_t i = 2; i < versions.size(); ++i)
    scaling.tried[versions[i].capacities.size()] = ratio_of(goal, results[i], results[0]);
  const auto enough = std::ranges::find_if(
      scaling.tried, [&](const auto& one) { return one.second <= 1.05 * scaling.unlimited; });
  scaling.enough = enough != scaling.tried.end() ? enough->first : 0;
  return scaling;
}

}  // namespace hc::lab
