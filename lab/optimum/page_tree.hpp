// The tree programme: the best holders for one page, when clients use only caches on their own path.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "lab/optimum/costs.hpp"

namespace hc::lab {

/// A page's origin, and the nodes that can hold the page and have demand below them. A tree does not change
/// once it is made.
class PageTree {
 public:
  struct Choice {
    /// In ascending order.
    std::vector<NodeIndex> holders;
    /// Equation 1 for this page, without rents.
    double cost = 0;
  };

  /// A tree for each page, in order.
  static std::vector<PageTree> for_all_pages(const Costs& costs);

  /// The least cost plus rent, where a copy at a node pays `rent[node]` for each unit of room. Nodes with
  /// less `free` room than the page takes are left out. It takes time in proportion to nodes times depth.
  Choice choose(std::span<const double> rent, std::span<const double> free) const;

 private:
  using Index = std::uint32_t;

  struct Vertex {
    NodeIndex node = 0;
    Index parent = 0;
    Index depth = 0;
    /// The cost of the route to the origin.
    double distance = 0;
    double copy_cost = 0;
    /// Requests times size, of the clients for whom this is the first vertex on the way.
    double bytes = 0;
  };

  /// `nearest` maps each node to the first vertex on its way. Every entry is kUnseen before and after.
  PageTree(const Costs& costs, const Costs::Page& page, std::vector<Index>& nearest);
  std::vector<Index> find_thresholds(std::span<const double> rent, std::span<const double> free) const;

  static constexpr Index kUnseen = ~Index{0};
  /// The origin first, and every parent before its children.
  std::vector<Vertex> vertices_;
  double room_;
  /// The cost from the clients to their first vertices, which no placement saves.
  double access_cost_ = 0;
};

/// The best choice for every page, with no regard for what the others take. The result's `bound` is its
/// `cost`.
Optimum choose_freely(const Costs& costs, const std::vector<PageTree>& trees, std::span<const double> rent);

}  // namespace hc::lab
