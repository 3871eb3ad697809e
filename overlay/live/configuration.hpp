#pragma once

#include <set>
#include <string>
#include <vector>

#include "extensions/api/proxy.hpp"
#include "overlay/config/testbed.hpp"
#include "overlay/live/links.hpp"
#include "overlay/status/description.hpp"

namespace hc::live {

/// All that a node takes from its testbed, read and checked, so that nothing is left to fail when the node
/// applies it. Making one opens no socket and writes no file.
struct Configuration {
  /// Reads the files that the node's entry names, and compiles its rules. Throws Error, with the line.
  Configuration(config::Testbed given, std::string_view name);

  const config::NodeConfig& config() const { return testbed.node(node.name); }
  const config::DiskConfig& disk() const { return config().disk; }
  /// Takes from the running configuration all that a reload must not change. Returns the keys of the
  /// settings that differ and that only a restart applies.
  std::vector<std::string> follow(const Configuration& running);
  /// The files that a reload reads.
  std::set<std::filesystem::path> files() const;
  /// Without the members.
  status::Description description() const;

  config::Testbed testbed;
  mesh::NodeSetup node;
  proxy::ProxySettings proxy;
  std::vector<Peer> peers;
  /// Likely mistakes in the node's rules.
  std::vector<std::string> notes;
};

}  // namespace hc::live
