// Equations 1 to 8 of Backx et al., as a programme for CBC.
#pragma once

#include "lab/optimum/costs.hpp"

namespace hc::lab {

/// Lowers `best`'s cost and raises its bound as far as CBC can by the deadline. `best` must fit, and is
/// left unchanged if the programme has too many variables.
void improve_with_cbc(Costs& costs, Optimum& best, Deadline deadline);

}  // namespace hc::lab
