#pragma once

#include <optional>
#include <random>
#include <string>
#include <string_view>

#include "ee/faces.hpp"
#include "ee/journal.hpp"
#include "ee/limits.hpp"
#include "ee/lua/lua_program.hpp"
#include "ee/program.hpp"
#include "ee/site_policy.hpp"

namespace hopcache::ee {

/// A site, and its nearest origin node. The views last until the routes change.
struct Site {
  std::string_view name;
  /// What a request for the default site is called, in keys and upstream.
  std::string_view canonical_host;
  std::string_view origin;
  SitePolicy policy;
  bool has_other_origins = false;
};

/// What a node knows of the overlay.
class Routes {
 public:
  virtual ~Routes() = default;
  virtual std::optional<Route> route_to(std::string_view node) const = 0;
  /// Whether a neighbour's way to a node passes this one.
  virtual bool leads(std::string_view neighbour, std::string_view node) const = 0;
  /// See NodeApi::cache_for.
  virtual std::string_view cache_for(std::string_view key) const = 0;
  /// Grows with each change.
  virtual std::uint64_t version() const = 0;
  virtual double centrality() const = 0;
  /// The site that serves a Host. The empty host gives the default site.
  virtual std::optional<Site> site_for(std::string_view host) const = 0;
};

/// How a node reaches a site.
struct Way {
  Site site;
  /// To its origin node, if that is in reach.
  std::optional<Route> route;
  FaceId face = FaceId::none;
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
  lua::SharedSandboxes* shared_sandboxes = nullptr;
  Faces faces;
  /// The bytes that its clients have had, each times the link cost from its holder.
  double delivery_cost = 0;

  /// The neighbour on the way to a node; none for this node itself, or one out of reach.
  FaceId face_towards(std::string_view node) const;
  /// For a Host or a site's name, as in Routes::site_for; null if no site serves it. It lasts until the next
  /// call.
  const Way* way_to(std::string_view host) const;
  /// The neighbour on the way to a site's origin node.
  FaceId upstream(std::string_view site) const {
    const Way* way = way_to(site);
    return way != nullptr ? way->face : FaceId::none;
  }

  SitePolicy policy_of(std::string_view site) const {
    const Way* way = way_to(site);
    return way != nullptr ? way->site.policy : SitePolicy();
  }

  /// The latest answer of way_to, which is asked the same several times for each request.
  mutable struct {
    std::uint64_t version = ~0ULL;
    std::string host;
    std::optional<Way> way;
  } last_way;
};

}  // namespace hopcache::ee
