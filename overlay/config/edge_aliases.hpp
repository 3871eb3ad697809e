#pragma once

#include <string>
#include <vector>

#include "overlay/config/testbed.hpp"

namespace hc::config {

/// The host names that the testbed file gives an edge's listeners. Like the listeners' IP addresses, these
/// names stand for the default site. A name that one of the file's sites serves is left out.
std::vector<std::string> edge_aliases(const Testbed& testbed, const NodeConfig& edge);

}  // namespace hc::config
