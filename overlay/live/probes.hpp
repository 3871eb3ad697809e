#pragma once

#include "overlay/live/admin_routes.hpp"

namespace hc::live {

/// Answers a call to the plain port that a platform asks whether the node is alive and ready, and for its
/// metrics. `why_unready` gives an empty text for a node that is ready.
io::Reply answer_probe(const io::HttpHead& head, const StatusSource& status,
                       const std::function<std::string()>& why_unready);

}  // namespace hc::live
