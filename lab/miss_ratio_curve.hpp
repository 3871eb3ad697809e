#pragma once

#include <optional>

#include "lab/scenario.hpp"

namespace hc::lab {

/// For a scenario with one cache and no sweep: the same, swept over the cache's size with one seed, and
/// sampled if it is long. Throws Error.
std::optional<Scenario> miss_ratio_curve(const Scenario& scenario);

}  // namespace hc::lab
