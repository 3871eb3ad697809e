#pragma once

#include <boost/json/object.hpp>

#include "base/distribution.hpp"

namespace hc::status {

/// Has `count`, `sum`, `mean`, `min`, `p50`, `p90`, `p99` and `max`.
boost::json::object summary_json(const Distribution& numbers);

}  // namespace hc::status
