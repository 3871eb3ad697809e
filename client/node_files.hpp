// What one node of a testbed needs on its host, and nothing that belongs to another.
#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "overlay/credentials/credentials.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::client {

struct NodeFiles {
  ee::NodeName name;
  /// Contents by path, within /etc/hopcache/NAME. The testbed.toml among them names only the others.
  std::map<std::string, std::string> files;
  /// Digests of all that the node reads only as it starts. It must restart once one of those that it had is
  /// gone.
  std::set<std::string> started_with;
  /// A digest of what SIGHUP reads again.
  std::string reloaded_with;
};

/// In the order of the testbed, which was read from `file`. Throws Error, with the line
/// that names it, if a file cannot be read.
std::vector<NodeFiles> node_files(const config::Testbed& testbed, const std::filesystem::path& file,
                                  const credentials::Credentials& credentials);

}  // namespace hc::client
