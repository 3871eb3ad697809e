#pragma once

#include <optional>

#include "lab/scenario.hpp"
#include "lab/survey.hpp"

namespace hc::lab {

/// A copy of `scenario` that sweeps the cache's size with one seed, and samples a long trace. Nothing unless
/// the scenario has one cache, no sweep and no setting "caches.*". Throws Error.
std::optional<Scenario> miss_ratio_curve(const Scenario& scenario, Surveys& surveys);

}  // namespace hc::lab
