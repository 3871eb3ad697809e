#pragma once

#include <functional>

#include "lab/entrant.hpp"
#include "lab/run_meter.hpp"
#include "lab/sim/commentary.hpp"

namespace hc::lab {

/// Told now and then what share of a run is done. The function may throw, to stop the run.
using Progress = std::function<void(double share)>;
inline constexpr std::uint64_t kRequestsPerReport = 4096;

/// Runs one heuristic through an experiment on virtual time. The same arguments give the same result.
/// Throws Error.
RunResult simulate(const Experiment& experiment, const Entrant& entrant,
                   const std::vector<Incident>& incidents = {}, const Progress& progress = {},
                   const Watching& watching = {});

}  // namespace hc::lab
