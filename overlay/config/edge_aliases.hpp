#pragma once

#include <string>
#include <vector>

#include "overlay/config/testbed.hpp"

namespace hc::config {

/// The host names by which the file knows an edge's listeners, and which stand for the default site as the
/// listeners' IP addresses do. A name that one of the file's sites serves is that site's, and is left out.
std::vector<std::string> edge_aliases(const Testbed& testbed, const NodeConfig& edge);

}  // namespace hc::config
