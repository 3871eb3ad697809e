#pragma once

#include <functional>

#include "lab/advice/advice.hpp"

namespace hc::lab {

struct Switchover {
  /// The figure that was watched, which for latency is the hops.
  Goal goal;
  /// The goal's loss on the live nodes, before and after the load. Nothing with too little traffic.
  std::optional<double> before{};
  std::optional<double> after{};
  /// Why the old heuristic is in force again, or still. Empty if the new heuristic stays.
  std::string failure{};
  bool was_loaded = false;
};

/// Watches the overlay, loads the advised heuristic, and watches it for as many requests as the trace has,
/// but no longer than `longest`. Rolls back if the figure is worse, a node fails, or `is_interrupted`
/// holds. Throws Error only if the rollback fails too.
Switchover switch_over(const config::Testbed& testbed, const Advice& advice, Duration longest,
                       const std::function<bool()>& is_interrupted);

}  // namespace hc::lab
