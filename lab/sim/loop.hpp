// One cache that keeps every page has no placement to decide, so its run needs no node. The loop hands each
// request straight to the eviction, and works out what the nodes would have counted.
#pragma once

#include "lab/sim/simulation.hpp"

namespace hc::lab {

/// For a run in which nothing happens but requests and writes.
bool can_be_looped(const Experiment& experiment, const Entrant& entrant);

/// Gives the figures that the walker would. `list` may be null. Throws Error.
RunResult run_as_loop(const Experiment& experiment, const Entrant& entrant, const Progress& progress,
                      RequestList* list);

}  // namespace hc::lab
