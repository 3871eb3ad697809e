#pragma once

#include <optional>
#include <random>
#include <string>
#include <string_view>

#include "ee/counters.hpp"
#include "ee/faces.hpp"
#include "ee/limits.hpp"
#include "ee/lua/lua_program.hpp"
#include "ee/ways.hpp"

namespace hc::ee {

using Random = std::mt19937_64;
class Observations;

/// The world of one node, handed to each of its parts. It outlives the parts, and only the node's thread
/// changes it.
struct Context {
  NodeName name;
  Clock& clock;
  Random& random;
  Counters& counters;
  const Routes& routes;
  Limits limits;
  /// The node takes HTTP from clients.
  bool is_edge = false;
  lua::SharedSandboxes* shared_sandboxes = nullptr;
  /// The node is one of a cluster's equal replicas, and so its own origin node for every site.
  bool is_replica = false;
  /// In an experiment: takes what the programs of all nodes observe. Otherwise null.
  Observations* observations = nullptr;
  Faces faces;
  /// The bytes that the node's clients have had, each times the link cost from the page's holder.
  double delivery_cost = 0;
  mutable Ways ways{name, routes, faces};

  FaceId face_towards(std::string_view node) const { return ways.face_towards(node); }
  const Way* way_to(std::string_view host) const { return ways.to(host); }
  /// The neighbour on the way to a site's origin node.
  FaceId upstream(std::string_view site) const {
    const Way* way = way_to(site);
    return way != nullptr ? way->face : FaceId::none;
  }

  SitePolicy policy_of(std::string_view site) const {
    const Way* way = way_to(site);
    return way != nullptr ? way->site.policy : SitePolicy();
  }
};

}  // namespace hc::ee
