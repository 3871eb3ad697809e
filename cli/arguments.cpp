#include "cli/arguments.hpp"

#include <fmt/format.h>

#include <set>

#include "cli/commands.hpp"

namespace hc::cli {

ee::Parameters parse_pairs(std::string_view flag, const std::vector<std::string>& pairs) {
  ee::Parameters parameters;
  for (const std::string& pair : pairs) {
    const auto equals = pair.find('=');
    if (equals == 0 || equals == std::string::npos)
      throw Error(fmt::format("{}: '{}' is not KEY=VALUE", flag, pair));
    parameters[pair.substr(0, equals)] = pair.substr(equals + 1);
  }
  return parameters;
}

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

Address parse_lone_admin(const std::string& text) {
  Address address =
      parse_from("--admin", text, [](const auto& given) { return resolved(parse_node_address(given)); });
  if (address.is_loopback()) return address;
  throw Error(
      fmt::format("--admin: '{}' is not a loopback address, so it needs credentials; put the node in a "
                  "testbed file, and make them with `hopcache keys FILE`",
                  text));
}

config::Testbed Target::read() const {
  if (!testbed.empty()) return config::read_testbed(testbed);
  if (admin.empty()) throw Error("give --testbed FILE, or --admin ADDR for a node that stands alone");
  const config::ListenAddress address{parse_lone_admin(admin), "--admin"};
  return {.nodes = {{.name = std::string(kLoneNode), .admin = address, .sites = {{.name = "*"}}}}};
}

}  // namespace hc::cli
