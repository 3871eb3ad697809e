// What the capsules that move pages about do at a node.
#pragma once

#include "capsules/cache.hpp"

namespace hc::capsules {

/// Hands a push to its heuristic if it comes from the direction of the origin. Any other is a copy of the
/// broadcast that went sideways, and ends here, so no node takes a push twice.
void on_push(ee::Context& context, ee::Environment& environment, ee::FaceId from, ee::Push push);

/// Records what a neighbour holds, tells the heuristic, and passes on a change in this node's own cover.
void on_holding(ee::Context& context, ee::Environment& environment, Cache& cache, ee::FaceId from,
                const ee::Holding& notice);

}  // namespace hc::capsules
