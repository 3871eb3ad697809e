#include "cli/arguments.hpp"

#include <fmt/format.h>

#include <set>

#include "cli/commands.hpp"
#include "client/discovery.hpp"
#include "overlay/config/cluster_settings.hpp"

namespace hc::cli {

std::string known_site(const config::Testbed& testbed, const std::string& given) {
  const std::string site = parse_from("--site", given, config::parse_site_name);
  std::set<std::string> sites;
  for (const config::NodeConfig& node : testbed.nodes) {
    for (const config::SiteConfig& known : node.sites) sites.insert(known.name);
  }
  if (!sites.contains(site))
    throw Error(fmt::format("--site: unknown site '{}'; the sites are {}", given, fmt::join(sites, ", ")));
  return site;
}

config::Testbed Target::seed() const {
  if (!testbed.empty()) return config::read_testbed(testbed);
  if (admin.empty())
    throw Error("give --testbed FILE, or --admin ADDR for a node that stands alone or a cluster");
  config::NodeConfig node{.name = std::string(config::kLoneNode), .sites = {{.name = "*"}}};
  node.admin = {
      secrets.empty() ? config::parse_lone_admin(admin) : parse_from("--admin", admin, parse_node_address),
      "--admin"};
  if (secrets.empty()) return {.heuristic = "leave-copy-everywhere", .nodes = {node}};
  node.cluster = {.secrets = {secrets.begin(), secrets.end()}};
  return {.heuristic = std::string(config::kClusterHeuristic), .nodes = {node}};
}

config::Testbed Target::read(Duration patience) const {
  const config::Testbed given = seed();
  return given.is_cluster() ? client::discover(given, patience) : given;
}

std::vector<std::string> Target::flags() const {
  if (!testbed.empty()) return {"--testbed", testbed};
  std::vector<std::string> words{"--admin", admin};
  for (const std::string& secret : secrets) words.insert(words.end(), {"--cluster-secret", secret});
  return words;
}

}  // namespace hc::cli
