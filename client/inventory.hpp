// The Ansible inventory of a testbed, for the role in deploy/. docs/deploying.md describes it.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace hc::client {

/// Writes `folder`/inventory.yml and `folder`/nodes/NAME/, in place of an earlier inventory there, and
/// returns the names of each host's nodes. Throws Error, with nothing changed, if the testbed cannot be
/// deployed or the folder has something else in it.
std::map<std::string, std::vector<std::string>> write_inventory(const std::filesystem::path& testbed_file,
                                                                const std::filesystem::path& folder);

}  // namespace hc::client
