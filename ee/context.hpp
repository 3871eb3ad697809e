#pragma once

#include <optional>
#include <random>
#include <string>
#include <string_view>

#include "ee/faces.hpp"
#include "ee/journal.hpp"
#include "ee/limits.hpp"
#include "ee/program.hpp"

namespace hopcache::ee {

/// A site, and its nearest origin node. The views last until the routes change.
struct Site {
  std::string_view name;
  /// What a request for the default site is called, in keys and upstream.
  std::string_view canonical_host;
  std::string_view origin;
};

/// What a node knows of the overlay.
class Routes {
 public:
  virtual ~Routes() = default;
  virtual std::optional<Route> route_to(std::string_view node) const = 0;
  virtual double centrality() const = 0;
  /// The site that serves a Host. The empty host gives the default site.
  virtual std::optional<Site> site_for(std::string_view host) const = 0;
};

using Random = std::mt19937_64;

/// The world of one node, handed to each of its parts. It outlives them all.
struct Context {
  NodeName name;
  Clock& clock;
  Random& random;
  Journal& journal;
  const Routes& routes;
  Limits limits;
  /// It takes HTTP from clients.
  bool is_edge = false;
  Faces faces;
  /// The bytes that its clients have had, each times the link cost from its holder.
  double delivery_cost = 0;

  /// The neighbour on the way to a node; none for this node itself, or one out of reach.
  FaceId face_towards(std::string_view node) const {
    const auto route = routes.route_to(node);
    return route ? faces.neighbour(route->next_hop) : FaceId::none;
  }
  /// The neighbour on the way to a site's origin node.
  FaceId upstream(std::string_view site) const {
    const auto found = routes.site_for(site);
    return found ? face_towards(found->origin) : FaceId::none;
  }
};

}  // namespace hopcache::ee
