// The settings that make a node a replica, for the table in node_settings.cpp.
#pragma once

#include "overlay/config/node_settings.hpp"

namespace hc::config {

/// What replicas run unless a setting names another heuristic.
inline constexpr std::string_view kClusterHeuristic = "cluster";

void read_cluster(const Setting& given, const Draft& into);
void read_peers(const Setting& given, const Draft& into);
void read_cluster_secrets(const Setting& given, const Draft& into);
bool keep_cluster(NodeConfig& next, const NodeConfig& running);

/// For a file with a replica in it, once its nodes have been read. Refuses what a cluster has no use for, and
/// fills in the defaults.
void complete_cluster(const Setting& root, Testbed& testbed);

}  // namespace hc::config
