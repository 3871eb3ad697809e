#pragma once

#include "ee/environment.hpp"

namespace hc::capsules {

/// Hands a push to its heuristic if the push comes from the direction of the origin. Any other push is a copy
/// of the broadcast that went sideways, and ends here, so no node takes a push twice.
void on_push(ee::Context& context, ee::Environment& environment, ee::FaceId from, ee::Push push);

}  // namespace hc::capsules
