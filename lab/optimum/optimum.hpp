// The fixed placement of least cost, after equation 1 of Backx et al.
#pragma once

#include <functional>
#include <vector>

#include "lab/network.hpp"

namespace hc::lab {

/// Who asks for which pages, and the room and routes of the nodes.
struct PlacementProblem {
  struct Demand {
    NodeIndex client = 0;
    double requests = 0;
  };

  struct Page {
    NodeIndex origin = 0;
    double size = 1;
    /// What a copy takes of a cache's room.
    double room = 1;
    /// The time measured, over the page's lifetime: how often a held copy is reloaded. 0 for a page that
    /// never expires, and infinite for a page that may not be cached.
    double reloads = 0;
    std::vector<Demand> demand;
  };

  /// A node's first link on its route to some node.
  struct Step {
    NodeIndex next = 0;
    double cost = 0;
  };

  /// For each node: 0 if the node keeps nothing, and infinite if it has no limit.
  std::vector<double> room;
  std::vector<Page> pages;
  /// Each node's step towards `destination`. The destination, and a node without a route, step to themselves.
  std::function<std::vector<Step>(NodeIndex destination)> routes_to;
  /// Any cache may serve any client (equations 1 to 8), and not only those on the client's own path.
  bool any_cache = false;
  /// Limits the search, where the tree programme is not enough. Waiting for another thread's turn at CBC does
  /// not count, and a step that has begun is finished.
  Duration time_limit = std::chrono::seconds(60);
  /// An integer programme with more variables is not given to CBC, and relaxations alone answer it.
  std::size_t max_variables = 100'000;
};

struct Optimum {
  enum class Method : std::uint8_t { tree, relaxation, integer_programme };

  /// The cost of the best placement found.
  double cost = 0;
  /// No placement costs less. The bound equals `cost` once the cost is proven least.
  double bound = 0;
  Method method = Method::tree;
  /// For each page, the nodes that hold it, in ascending order and without its origin.
  std::vector<std::vector<NodeIndex>> holders;
};

/// By the tree programme where its answer fits the caches, and otherwise by relaxations and then CBC.
/// The placement always fits. Callable from several threads at once. Throws Error if a client has no
/// route to its page's origin, or if CBC is needed and cannot be loaded.
Optimum find_optimum(const PlacementProblem& problem);

/// The tree programme alone. It ignores `any_cache`, and lets a node hold every page that would fit by
/// itself. Of placements that cost the same, it prefers not to hold.
Optimum solve_by_tree(const PlacementProblem& problem);

/// CBC alone, starting from no copies and a bound of 0, which are returned if CBC gets no further.
Optimum solve_by_integer_programme(const PlacementProblem& problem);

}  // namespace hc::lab
