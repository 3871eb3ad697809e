#include "lab/optimum/page_tree.hpp"

#include <algorithm>

namespace hc::lab {

std::vector<PageTree> PageTree::for_all_pages(const Costs& costs) {
  std::vector<Index> nearest(costs.room().size(), kUnseen);
  std::vector<PageTree> trees;
  trees.reserve(costs.pages().size());
  for (const auto& page : costs.pages()) trees.push_back({costs, page, nearest});
  return trees;
}

PageTree::PageTree(const Costs& costs, const Costs::Page& page, std::vector<Index>& nearest)
    : vertices_{{.node = page.origin}}, room_(page.room) {
  const auto& [steps, distance] = costs.routes(page);
  std::vector<NodeIndex> seen{page.origin};
  nearest[page.origin] = 0;
  for (const auto& [client, requests] : page.demand) {
    const auto known = seen.size();
    for (auto node = client; nearest[node] == kUnseen; node = steps[node].next) seen.push_back(node);
    for (auto i = seen.size(); i-- > known;) {
      const auto node = seen[i];
      const auto above = nearest[node] = nearest[steps[node].next];
      if (!costs.can_hold(node, page)) continue;
      nearest[node] = static_cast<Index>(vertices_.size());
      vertices_.push_back(
          {node, above, vertices_[above].depth + 1, distance[node], costs.of_copy(node, page)});
    }
    auto& first = vertices_[nearest[client]];
    first.bytes += requests * page.size;
    access_cost_ += requests * page.size * (distance[client] - first.distance);
  }
  for (const auto node : seen) nearest[node] = kUnseen;
}

/// The further up the nearest holder is, the more a copy saves. So all of a vertex's decisions fit in one
/// number: it holds if the depth of the nearest holder above is less than its threshold.
std::vector<PageTree::Index> PageTree::find_thresholds(std::span<const double> rent,
                                                       std::span<const double> free) const {
  // Rounding must not turn a tie into a copy.
  constexpr double kTie = 1 + 1e-12;
  std::vector<Index> thresholds(vertices_.size());
  // below[v][d]: the least cost of the subtrees of v's children, if the nearest holder is at depth d.
  std::vector<std::vector<double>> below(vertices_.size());
  for (auto index = vertices_.size(); index-- > 1;) {
    const auto& vertex = vertices_[index];
    auto own = std::move(below[index]);
    own.resize(vertex.depth + 1);
    const double holding =
        free[vertex.node] < room_ ? kInfinite : vertex.copy_cost + rent[vertex.node] * room_ + own.back();
    auto& sum = below[vertex.parent];
    sum.resize(vertex.depth);
    auto holder = vertex.parent;
    for (auto depth = vertex.depth; depth-- > 0; holder = vertices_[holder].parent) {
      const double passing = own[depth] + vertex.bytes * (vertex.distance - vertices_[holder].distance);
      if (holding * kTie < passing) thresholds[index] = std::max(thresholds[index], depth + 1);
      sum[depth] += std::min(holding, passing);
    }
  }
  return thresholds;
}

PageTree::Choice PageTree::choose(std::span<const double> rent, std::span<const double> free) const {
  const auto thresholds = find_thresholds(rent, free);
  Choice choice{.cost = access_cost_};
  std::vector<Index> served_by(vertices_.size());
  for (Index index = 1; index < vertices_.size(); ++index) {
    const auto& vertex = vertices_[index];
    const auto above = served_by[vertex.parent];
    if (vertices_[above].depth < thresholds[index]) {
      served_by[index] = index;
      choice.holders.push_back(vertex.node);
      choice.cost += vertex.copy_cost;
    } else {
      served_by[index] = above;
      choice.cost += vertex.bytes * (vertex.distance - vertices_[above].distance);
    }
  }
  std::ranges::sort(choice.holders);
  return choice;
}

Optimum choose_freely(const Costs& costs, const std::vector<PageTree>& trees, std::span<const double> rent) {
  Optimum all;
  for (const auto& tree : trees) {
    auto choice = tree.choose(rent, costs.room());
    all.cost += choice.cost;
    all.holders.push_back(std::move(choice.holders));
  }
  all.bound = all.cost;
  return all;
}

}  // namespace hc::lab
