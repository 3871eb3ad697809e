#pragma once

#include <filesystem>

#include "overlay/config/testbed.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

/// Empty for a node that saves nothing.
std::filesystem::path state_folder(const config::Testbed& testbed, const config::NodeConfig& config);

/// Puts the node back under the deployment that it last ran, and from then on saves each new deployment,
/// with its code, before any other node hears of it. docs/security.md has the format. Trouble with the file
/// is reported as `state_failures`, and the node runs on. Call this before the node has links.
void keep_state(mesh::Node& node, const config::Testbed& testbed, const config::NodeConfig& config);

}  // namespace hc::live
