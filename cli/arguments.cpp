#include "cli/arguments.hpp"

#include <fmt/format.h>

#include <set>

#include "cli/commands.hpp"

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

config::Testbed Target::read() const {
  if (!testbed.empty()) return config::read_testbed(testbed);
  if (admin.empty()) throw Error("give --testbed FILE, or --admin ADDR for a node that stands alone");
  const config::ListenAddress address{config::parse_lone_admin(admin), "--admin"};
  return {.nodes = {{.name = std::string(config::kLoneNode), .admin = address, .sites = {{.name = "*"}}}}};
}

}  // namespace hc::cli
