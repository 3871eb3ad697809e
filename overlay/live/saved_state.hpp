#pragma once

#include <filesystem>

#include "overlay/mesh/node.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::live {

/// Empty for a node that saves nothing.
std::filesystem::path state_folder(const config::Testbed& testbed, const config::NodeConfig& config);

/// Puts the node back under the deployment that it last ran, and from then on has it save each new one, with
/// its code, before anyone hears of it. docs/security.md has the format. Trouble with the file is reported as
/// `state_failures`, and the node runs on. Call it before the node has links.
void keep_state(mesh::Node& node, const config::Testbed& testbed, const config::NodeConfig& config);

}  // namespace hc::live
