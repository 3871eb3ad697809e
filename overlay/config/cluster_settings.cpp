#include "overlay/config/cluster_settings.hpp"

#include <fmt/core.h>

#include "http/fields.hpp"
#include "overlay/config/setting.hpp"
#include "overlay/mesh/address_book.hpp"

namespace hc::config {
namespace {

constexpr std::size_t kMostSecrets = 8;

ClusterConfig& cluster_for(const Setting& given, const Draft& into) {
  if (!into.node.cluster) given.reject(given.name() + R"( needs an address, as in cluster = "0.0.0.0:7000")");
  return *into.node.cluster;
}

std::vector<Address> parse_peers(std::string_view list) {
  std::vector<Address> peers;
  for (auto text = http::take_member(list); !text.empty(); text = http::take_member(list)) {
    if (peers.emplace_back(parse_node_address(text)).is_wildcard())
      throw Error(fmt::format("'{}' cannot be dialled; give a replica's address, or a name for all", text));
  }
  return peers;
}

}  // namespace

void read_cluster(const Setting& given, const Draft& into) {
  if (const auto overlay = into.table.find("overlay"))
    overlay->reject("a replica takes its links at the address in cluster, and has no overlay");
  into.node.overlay = {given.parse(parse_node_address), given.source()};
  into.node.cluster.emplace();
  into.table.require("cluster_secret");
}

void read_peers(const Setting& given, const Draft& into) {
  std::vector<Address>& peers = cluster_for(given, into).peers;
  for (const Setting& list : given.one_or_more())
    std::ranges::move(list.parse(parse_peers), std::back_inserter(peers));
  if (peers.size() > mesh::AddressBook::kMostAddresses)
    given.reject(fmt::format("there may be up to {} peers", mesh::AddressBook::kMostAddresses));
}

void read_cluster_secrets(const Setting& given, const Draft& into) {
  auto& secrets = cluster_for(given, into).secrets;
  for (const Setting& file : given.one_or_more()) secrets.push_back(file.path(into.testbed.folder));
  if (secrets.empty() || secrets.size() > kMostSecrets)
    given.reject(fmt::format("a replica needs from 1 to {} secrets", kMostSecrets));
}

bool keep_cluster(NodeConfig& next, const NodeConfig& running) {
  const bool has_changed_kind = next.cluster.has_value() != running.cluster.has_value();
  const bool has_moved =
      next.cluster && next.overlay && running.overlay && next.overlay->address != running.overlay->address;
  if (has_changed_kind) next.cluster = running.cluster;
  if (has_changed_kind || has_moved) next.overlay = running.overlay;
  return has_changed_kind || has_moved;
}

void complete_cluster(const Setting& root, Testbed& testbed) {
  if (const auto links = root.find("links")) links->reject("replicas link to each other by themselves");
  if (const auto folder = root.find("credentials"))
    folder->reject("replicas have a cluster_secret in place of credentials");
  if (!root.find("heuristic")) testbed.heuristic = kClusterHeuristic;
  auto node = testbed.nodes.begin();
  for (const Setting& entry : root.require("nodes").entries()) {
    if (!node->cluster)
      entry.reject(fmt::format("'{}' has no cluster; either all nodes are replicas, or none", entry.name()));
    if (!node->is_edge() || node->sites.empty())
      entry.reject(fmt::format("the replica '{}' needs sites, and an http or https address", entry.name()));
    // Replicas that are listed one by one need no peers.
    for (const NodeConfig& other : testbed.nodes) {
      if (other.overlay && &other != &*node && !entry.find("peers") && !other.overlay->address.is_wildcard())
        node->cluster->peers.push_back(other.overlay->address);
    }
    ++node;
  }
}

}  // namespace hc::config
