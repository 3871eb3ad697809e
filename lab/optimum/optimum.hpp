// The fixed placement of least cost, after equation 1 of Backx et al.
#pragma once

#include <functional>
#include <vector>

#include "lab/network.hpp"

namespace hopcache::lab {

struct PlacementProblem {
  struct Demand {
    NodeIndex client = 0;
    double requests = 0;
  };

  struct Page {
    NodeIndex origin = 0;
    double size = 1;
    /// What it takes of a cache's room.
    double room = 1;
    /// The time measured, over the page's lifetime: how often a held copy is reloaded. 0 if it never
    /// expires, and infinite if it may not be cached.
    double reloads = 0;
    std::vector<Demand> demand;
  };

  /// A node's first link on its route to some node.
  struct Step {
    NodeIndex next = 0;
    double cost = 0;
  };

  /// For each node: 0 if it keeps nothing, and infinite if it has no limit.
  std::vector<double> room;
  std::vector<Page> pages;
  /// Each node's step towards `destination`, which is its own next. So is a node that has no route.
  std::function<std::vector<Step>(NodeIndex destination)> routes_to;
  /// Any cache may serve any client (equations 1 to 8), and not only those on the client's own path.
  bool any_cache = false;
  Duration time_limit = std::chrono::seconds(60);
};

struct Optimum {
  enum class Method : std::uint8_t { tree, integer_programme };

  /// Of the best placement found.
  double cost = 0;
  /// No placement costs less. It equals `cost` once that is proven least.
  double bound = 0;
  Method method = Method::tree;
  /// For each page, the nodes that hold it.
  std::vector<std::vector<NodeIndex>> holders;
};

/// By the tree programme where its answer fits the caches, and otherwise by the integer programme.
Optimum find_optimum(const PlacementProblem& problem);

}  // namespace hopcache::lab
