#pragma once

#include <csignal>
#include <functional>
#include <string_view>

#include "overlay/config/testbed.hpp"
#include "overlay/live/log.hpp"

namespace hc::live {

/// Drains a node as SIGTERM does, but never counts as a second signal. So `up` can send this one to nodes
/// that a terminal may have interrupted already.
inline constexpr int kDrainSignal = SIGUSR2;

/// Has a node restart in place; see overlay/live/succession.hpp.
inline const int kRestartSignal = SIGRTMIN;

using ReadTestbed = std::function<std::pair<config::Testbed, ee::NodeName>()>;

/// Runs one node of a testbed until SIGTERM or SIGINT, and then drains the node. A second signal stops it at
/// once. A node without an overlay address stands alone. `read` gives the testbed and the node's name, and is
/// called again for each reload. Throws Error if the node cannot start.
void run_node(const ReadTestbed& read, ee::Level log_level, LogFormat log_format);

/// Throws Error, naming the line, if one of the node's addresses cannot be listened on.
void check_listeners(const config::NodeConfig& node);

}  // namespace hc::live
