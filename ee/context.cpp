#include "ee/context.hpp"

namespace hopcache::ee {

FaceId Context::face_towards(std::string_view node) const {
  const auto route = routes.route_to(node);
  return route ? faces.neighbour(route->next_hop) : FaceId::none;
}

const Way* Context::way_to(std::string_view host) const {
  const std::uint64_t version = routes.version() + faces.version();
  if (last_way.version != version || last_way.host != host) {
    last_way = {version, std::string(host), std::nullopt};
    if (const auto site = routes.site_for(host))
      last_way.way = {*site, routes.route_to(site->origin), face_towards(site->origin)};
  }
  return last_way.way ? &*last_way.way : nullptr;
}

}  // namespace hopcache::ee
