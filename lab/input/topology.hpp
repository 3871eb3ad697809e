#pragma once

#include "lab/network.hpp"
#include "lab/options.hpp"

namespace hc::lab {

/// Reads the network in `file`, or makes one with `generator`. The network has at least one node, and need
/// not be connected. docs/lab-inputs.md lists the formats and options. Throws Error.
Network load_network(const Options& options);

/// Whether a file shows that it is a topology, and so cannot be a trace. Throws Error if the file cannot be
/// opened.
bool is_marked_as_topology(const std::string& file);

}  // namespace hc::lab
