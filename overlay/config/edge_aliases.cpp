#include "overlay/config/edge_aliases.hpp"

#include <algorithm>

#include "base/host_name.hpp"
#include "http/target.hpp"

namespace hc::config {

std::vector<std::string> edge_aliases(const Testbed& testbed, const NodeConfig& edge) {
  const auto is_site = [&](std::string_view name) {
    return std::ranges::any_of(testbed.nodes, [&](const NodeConfig& node) {
      return std::ranges::count(node.sites, name, &SiteConfig::name) != 0;
    });
  };
  std::vector<std::string> aliases;
  for (const auto& listener : {edge.http, edge.https}) {
    if (!listener) continue;
    Address address = listener->address;
    if (address.is_wildcard() && edge.overlay) address.host = edge.overlay->address.host;
    if (is_host_name(address.host) && !http::find_site(address.text(), is_site))
      aliases.push_back(address.host);
  }
  return aliases;
}

}  // namespace hc::config
