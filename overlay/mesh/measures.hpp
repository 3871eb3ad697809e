#pragma once

#include <cstdint>

namespace hc::mesh {

/// A node's part in the measures of docs/lab.md, since the node started. The parts of all nodes add up.
struct Measures {
  std::uint64_t hops = 0;
  double traffic = 0;
  /// The two terms of the cost.
  double delivery_cost = 0;
  double holding_cost = 0;
};

}  // namespace hc::mesh
