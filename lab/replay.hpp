#pragma once

#include <boost/json/object.hpp>
#include <filesystem>

#include "lab/options.hpp"
#include "lab/sim/simulation.hpp"

namespace hc::lab {

struct ReplayOptions {
  std::filesystem::path testbed;
  /// As in a scenario: "trace.*", "warm_up", "sequential" and "timeline".
  Options settings;
  /// Trace seconds in each real second. Lifetimes shrink to match. Infinite for no pauses at all.
  double speed = 1;
  Progress progress;
  std::string command;
  /// Gets every request, unless it is null.
  RequestList* requests = nullptr;
};

/// Drives a running testbed from a trace, over HTTP, with clients placed as the simulator places them. The
/// replay stands in for the testbed's servers, whose addresses must be free. Returns a document of one run,
/// as run_sweep would. Throws Error.
boost::json::object replay(const ReplayOptions& options);

}  // namespace hc::lab
