#include "client/inventory.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/host_name.hpp"
#include "base/text.hpp"
#include "client/node_files.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::client {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFirstLine = "# hopcache-inventory 1\n";

/// A YAML string that neither YAML nor Jinja reads anything into.
std::string literal(std::string_view text) {
  if (printable(text) != text)
    throw Error(fmt::format("'{}' must be UTF-8 without control characters", text));
  std::string quoted = "!unsafe \"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    // YAML 1.1 ends a line at these two.
    if (const auto three = text.substr(i, 3); three == "\u2028" || three == "\u2029") {
      quoted += three == "\u2028" ? "\\L" : "\\P";
      i += 2;
      continue;
    }
    if (text[i] == '"' || text[i] == '\\') quoted += '\\';
    quoted += text[i];
  }
  return quoted + '"';
}

/// A node's host is that of its overlay address.
const config::ListenAddress& place_of(const config::NodeConfig& node) {
  if (!node.overlay) throw Error(fmt::format("node '{}' has no overlay address", node.name));
  return *node.overlay;
}

/// Names are not looked up here, since the hosts may not exist yet.
bool is_on_this_host(const Address& address) { return address.is_loopback() || is_localhost(address.host); }

std::map<std::string, std::vector<std::string>> nodes_by_host(const config::Testbed& testbed) {
  const bool all_local = std::ranges::all_of(
      testbed.nodes, [](const auto& node) { return is_on_this_host(place_of(node).address); });
  std::map<std::string, std::vector<std::string>> hosts;
  for (const config::NodeConfig& node : testbed.nodes) {
    const auto& [address, source] = place_of(node);
    if (node.name.starts_with('.') || node.name.starts_with('-'))
      throw Error(fmt::format("{}: the name of node '{}' names a folder, so it may not begin with '.' or '-'",
                              source, node.name));
    if (!all_local && is_on_this_host(address))
      throw Error(
          fmt::format("{}: other hosts cannot reach node '{}' at {}", source, node.name, address.text()));
    hosts[all_local ? "localhost" : address.host].push_back(node.name);
  }
  return hosts;
}

std::string entry_of(const NodeFiles& node, const Address& listens) {
  std::vector<std::string> files;
  files.reserve(node.files.size());
  for (const auto& [path, content] : node.files) files.push_back(literal(path));
  return fmt::format(R"(        - name: {}
          address: {}
          port: {}
          files: [{}]
          started_with: ["{}"]
          reloaded_with: "{}"
)",
                     literal(node.name), literal(listens.host), listens.port, fmt::join(files, ", "),
                     fmt::join(node.started_with, "\", \""), node.reloaded_with);
}

void check_is_ours(const fs::path& folder) {
  if (!fs::exists(folder) || (fs::is_directory(folder) && fs::is_empty(folder))) return;
  const fs::path inventory = folder / "inventory.yml";
  if (fs::is_regular_file(inventory) && read_file(inventory, 256 * kMiB).starts_with(kFirstLine)) return;
  throw Error(fmt::format("{} is neither empty nor an inventory that this command wrote; name another folder",
                          folder.string()));
}

/// Everything is written beside its place first, so that a full disk leaves the old files.
void replace(const fs::path& folder, const std::string& inventory, const std::vector<NodeFiles>& nodes) {
  const fs::path draft = folder / ".draft";
  fs::remove_all(draft);
  try {
    replace_file(draft / "inventory.yml", inventory);
    for (const NodeFiles& node : nodes) {
      for (const auto& [path, content] : node.files)
        replace_file(draft / "nodes" / node.name / path, content);
    }
  } catch (const std::exception&) {
    std::error_code ignored;
    fs::remove_all(draft, ignored);
    throw;
  }
  fs::rename(draft / "inventory.yml", folder / "inventory.yml");
  fs::remove_all(folder / "nodes");
  fs::rename(draft / "nodes", folder / "nodes");
  fs::remove(draft);
}

}  // namespace

std::map<std::string, std::vector<std::string>> write_inventory(const fs::path& testbed_file,
                                                                const fs::path& folder) {
  const config::Testbed testbed = config::read_testbed(testbed_file);
  if (testbed.is_cluster())
    throw Error(testbed_file.string() +
                " is a cluster's, so every host gets the same file and needs no inventory");
  auto hosts = nodes_by_host(testbed);
  const auto credentials = config::find_credentials(testbed);
  if (!credentials) {
    throw Error(
        fmt::format("{0}: nodes that are deployed need credentials; make them with `hopcache keys {0}`",
                    testbed_file.string()));
  }
  testbed.read_heuristic();
  for (const config::NodeConfig& node : testbed.nodes) {
    for (const config::SiteConfig& site : node.sites) testbed.read_rules(site);
  }
  const std::vector<NodeFiles> nodes = node_files(testbed, testbed_file, *credentials);

  try {
    std::string inventory =
        fmt::format("{}hopcache:\n  vars:\n    hopcache_files: {}\n  hosts:\n", kFirstLine,
                    literal((fs::weakly_canonical(fs::absolute(folder)) / "nodes").string()));
    for (const auto& [host, names] : hosts) {
      inventory += fmt::format("    \"{}\":\n      hopcache_nodes:\n", host);
      for (const std::string& name : names)
        inventory +=
            entry_of(*std::ranges::find(nodes, name, &NodeFiles::name), place_of(testbed.node(name)).address);
    }
    check_is_ours(folder);
    replace(folder, inventory, nodes);
  } catch (const fs::filesystem_error& error) {
    throw Error(fmt::format("{}: {}", error.path1().string(), error.code().message()));
  }
  return hosts;
}

}  // namespace hc::client
