#include "client/discovery.hpp"

#include <fmt/core.h>

#include <set>

#include "base/error.hpp"
#include "client/admin_client.hpp"

namespace hc::client {
namespace {

config::NodeConfig node_from(const status::Description& told, const config::NodeConfig& entry) {
  config::NodeConfig node{
      .name = told.name, .admin = entry.admin, .cluster = entry.cluster, .cache = told.cache};
  node.disk.size = told.disk;
  node.eviction.name = told.eviction;
  for (const auto& [name, site] : told.sites) {
    config::SiteConfig& added = node.sites.emplace_back(config::SiteConfig{.name = name});
    added.servers[{}] = {{.host = site.first}};
    if (site.second) added.policy.consistency = ee::Consistency::validate;
  }
  return node;
}

/// Asks whichever node is at an address.
std::pair<config::NodeConfig, status::Description> first_to_answer(const config::Testbed& seed,
                                                                   Duration patience) {
  std::string trouble = "no replica has an admin address";
  for (config::NodeConfig node : seed.nodes) {
    if (!node.admin) continue;
    const std::string address = node.admin->address.text();
    node.name.clear();
    auto [description, error] = AdminClient({.nodes = {node}}, patience).describe().front();
    if (error.empty()) return {std::move(node), std::move(description)};
    trouble = fmt::format("no node can be reached; {}: {}", address, error);
  }
  throw Error(trouble);
}

}  // namespace

config::Testbed discover(const config::Testbed& seed, Duration patience) {
  const auto [entry, first] = first_to_answer(seed, patience);
  config::Testbed found{.heuristic = seed.heuristic,
                        .parameters = seed.parameters,
                        .folder = seed.folder,
                        .limits = seed.limits,
                        .described_by = first.name};
  // A replica that does not answer is taken to be like the first.
  const config::NodeConfig usual = node_from(first, entry);
  std::map<ee::NodeName, config::NodeConfig> nodes{{first.name, usual}};
  const auto add_members = [&](const status::Description& told) {
    for (const ee::NodeName& name : told.members) nodes.try_emplace(name, usual).first->second.name = name;
    found.nodes.clear();
    for (const auto& [name, node] : nodes) found.nodes.push_back(node);
  };
  add_members(first);
  for (const auto& [told, error] : AdminClient(found, patience).describe()) {
    if (!error.empty()) continue;
    nodes[told.name] = node_from(told, entry);
    found.listener_names.insert(found.listener_names.end(), told.listener_names.begin(),
                                told.listener_names.end());
    add_members(told);
  }
  return found;
}

}  // namespace hc::client
