// What every method needs to know of a placement problem: distances, and who can hold and serve what.
#pragma once

#include <chrono>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "lab/optimum/optimum.hpp"

namespace hc::lab {

/// For each page, the nodes that hold it, in ascending order.
using Placement = std::vector<std::vector<NodeIndex>>;
using Deadline = std::chrono::steady_clock::time_point;

inline constexpr double kInfinite = std::numeric_limits<double>::infinity();

inline bool has_passed(Deadline deadline) { return std::chrono::steady_clock::now() >= deadline; }

/// Whether a bound has reached a cost, but for rounding.
inline bool proves(double bound, double cost) { return bound >= cost * (1 - 1e-9); }

/// Every node's route to one destination.
struct RouteTree {
  std::vector<PlacementProblem::Step> steps;
  /// The cost of the whole route. Infinite if there is none.
  std::vector<double> distance;
};

/// A cache that could serve a client.
struct Supplier {
  NodeIndex node = 0;
  double distance = 0;
};

/// The costs of copies and placements in one problem, which must outlive this object. `sources` remembers its
/// answers, so the object belongs to one thread.
class Costs {
 public:
  using Page = PlacementProblem::Page;

  /// Throws Error if a client has no route to its page's origin.
  explicit Costs(const PlacementProblem& problem);

  const PlacementProblem& problem() const { return problem_; }
  const std::vector<Page>& pages() const { return problem_.pages; }
  /// Each node's room, less any remainder that no choice of pages could fill.
  const std::vector<double>& room() const { return room_; }
  const RouteTree& routes(const Page& page) const { return routes_.at(page.origin); }

  /// Whether the page may be cached, and would fit in the node by itself.
  bool can_hold(NodeIndex node, const Page& page) const;
  /// The second term of equation 1, for one copy.
  double of_copy(NodeIndex node, const Page& page) const;
  /// The caches that may serve the client and are nearer to the client than the page's origin, nearest first.
  const std::vector<Supplier>& sources(NodeIndex client, const Page& page);
  /// Equation 1, with each request going to the nearest holder that may serve it.
  double of_placement(const Placement& placement);
  /// How much of each node's room the placement takes.
  std::vector<double> room_taken(const Placement& placement) const;
  bool fits(const Placement& placement) const;

 private:
  std::vector<Supplier> find_sources(NodeIndex client, const RouteTree& to_origin) const;

  const PlacementProblem& problem_;
  std::vector<double> room_;
  std::map<NodeIndex, RouteTree> routes_;
  /// By origin and client.
  std::map<std::pair<NodeIndex, NodeIndex>, std::vector<Supplier>> sources_;
};

}  // namespace hc::lab
