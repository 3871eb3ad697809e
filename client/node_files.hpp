// What one node of a testbed needs on its host, and nothing that belongs to another.
#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "overlay/config/testbed.hpp"
#include "overlay/credentials/credentials.hpp"

namespace hc::client {

struct NodeFiles {
  ee::NodeName name;
  /// Contents by path, within /etc/hopcache/NAME. The testbed.toml among them names no file but these.
  std::map<std::string, std::string> files;
  /// Digests of all that the node reads only as it starts. The node must restart once a digest that it
  /// started with is missing here.
  std::set<std::string> started_with;
  /// A digest of what SIGHUP reads again.
  std::string reloaded_with;
};

/// In the order of the testbed, which was read from `file`. Throws Error, with the line
/// that names a file, if that file cannot be read.
std::vector<NodeFiles> node_files(const config::Testbed& testbed, const std::filesystem::path& file,
                                  const credentials::Credentials& credentials);

}  // namespace hc::client
