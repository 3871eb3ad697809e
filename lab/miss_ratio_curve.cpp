#include "lab/miss_ratio_curve.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "lab/sim/loop.hpp"

namespace hc::lab {

std::optional<Scenario> miss_ratio_curve(const Scenario& scenario, Surveys& surveys) {
  if (!scenario.sweep.empty() || !section(scenario.settings, "caches").empty()) return std::nullopt;
  const Experiment experiment(scenario.settings, scenario.seeds.front(), Experiment::kMostPages, &surveys);
  if (experiment.caches().size() != 1) return std::nullopt;

  Scenario curve = scenario;
  curve.seeds.resize(1);
  curve.settings.erase("optimum");
  constexpr double kEnoughRequests = 300'000;
  constexpr double kEnoughPages = 20'000;
  const auto pages = static_cast<double>(experiment.pages.size());
  const double share =
      std::max(kEnoughRequests / static_cast<double>(experiment.requests), kEnoughPages / pages);
  const auto is_looped = [&](const Entrant& entrant) { return can_be_looped(experiment, entrant); };
  const bool is_quick =
      scenario.incidents.empty() &&
      std::ranges::all_of(prepare_entrants(scenario.contenders, scenario.settings), is_looped);
  if (share < 0.5 && !is_quick)
    curve.set("sample", {fmt::format("{:.2g}%", 100 * share * experiment.sample.share), "--report"});

  Axis sizes{experiment.measure == pages::Measure::objects ? "cache_objects" : "cache", {}};
  for (const double percent : {0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0}) {
    if (percent * pages >= 100) sizes.values.push_back({fmt::format("{:g}%", percent), "--report"});
  }
  curve.add_axis(std::move(sizes));
  return curve;
}

}  // namespace hc::lab
