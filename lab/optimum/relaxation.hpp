// Lagrangian relaxations, which give placements and bounds at sizes that CBC cannot take.
#pragma once

#include <vector>

#include "lab/optimum/page_tree.hpp"

namespace hc::lab {

/// For clients that use only their own path. It drops the limits on room (equation 8) and charges rent
/// instead, so that the tree programme gives a bound. Returns a placement that fits, even after the deadline.
Optimum relax_room(const Costs& costs, const std::vector<PageTree>& trees, Deadline deadline);

/// A bound that also holds when any cache may serve any client. It drops the rule that a request has one
/// source (equation 3), which leaves a knapsack at each node. `known_cost` is that of some placement.
double relax_assignment(Costs& costs, double known_cost, Deadline deadline);

}  // namespace hc::lab
