#include "lab/dry_run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "lab/sim/simulation.hpp"

namespace hc::lab {

ByteCount mean_room_of(const config::Testbed& testbed) {
  ByteCount mean = 0;
  for (const config::NodeConfig& node : testbed.nodes)
    mean += node.disk.size != 0 ? node.disk.size : node.cache;
  return mean / testbed.nodes.size();
}

Experiment stand_in_for(const config::Testbed& testbed, Options settings, std::size_t replicas) {
  const auto set = [&](const char* key, std::string value) {
    settings[key] = {std::move(value), "--testbed"};
  };
  const bool is_generated = testbed.is_cluster() || testbed.file.empty();
  if (is_generated) {
    set("topology.generator", "cluster");
    set("topology.nodes", std::to_string(replicas));
    set("cache", std::to_string(mean_room_of(testbed)));
  } else {
    set("topology.file", testbed.file);
    set("topology.format", "testbed");
  }
  set("live", "true");
  Experiment experiment(settings, 1);
  for (Network::Node& node : experiment.layout.network.nodes) {
    if (is_generated) node.eviction = testbed.nodes.front().eviction;
  }
  const std::uint64_t transfers = experiment.limits.transfers;
  experiment.limits = testbed.limits;
  experiment.limits.transfers = transfers;
  return experiment;
}

// A native heuristic could crash this process, and a large overlay would keep its user waiting.
std::string warn_if_nothing_is_kept(const config::Testbed& testbed) try {
  constexpr std::size_t kMostNodesTried = 200;
  constexpr std::size_t kUsualReplicas = 4;
  constexpr std::size_t kRequestsAtEach = 300;
  const ee::CodePtr code = testbed.read_heuristic();
  const auto has_own_eviction = [](const config::NodeConfig& node) {
    return node.eviction.program && node.eviction.program->is_native();
  };
  if (code->is_native() || testbed.heuristic == "none" || testbed.nodes.size() > kMostNodesTried ||
      std::ranges::any_of(testbed.nodes, has_own_eviction))
    return {};
  Options workload;
  for (const auto& [key, value] :
       {std::pair("pages", "5"), {"size", "100"}, {"ttl", "10min"}, {"rate", "1/s"}})
    workload[std::string("workload.") + key] = {value, "the trial"};
  workload["workload.duration"] = {fmt::format("{}s", kRequestsAtEach), "the trial"};
  const Experiment experiment =
      stand_in_for(testbed, workload, std::max(testbed.nodes.size(), kUsualReplicas));
  if (experiment.caches().empty()) return {};
  const Entrant entrant = entrant_for(code);
  const RunResult result = simulate(experiment, entrant);
  if (std::ranges::any_of(result.totals.nodes,
                          [](const NodeTotals& node) { return node.objects + node.hits != 0; }))
    return {};
  const bool are_equal = std::ranges::all_of(
      testbed.nodes, [](const config::NodeConfig& node) { return node.is_edge() && !node.sites.empty(); });
  return fmt::format(
      "{}: warning: the heuristic {} will never keep a page on these nodes, to judge by a simulation of busy "
      "pages; try heuristic = \"{}\"",
      testbed.heuristic_source, entrant.name, are_equal ? "cluster" : "leave-copy-everywhere");
} catch (const Error&) {
  return {};  // the testbed has passed its own checks, so this is a limit of the simulator
}

}  // namespace hc::lab
