// Generated trees, whose root is the origin and whose leaves are the clients; and rings and grids.
#include <fmt/core.h>

#include <algorithm>

#include "lab/generate/networks.hpp"
#include "lab/generate/random.hpp"

namespace hc::lab {
namespace {

/// The parent of each node, which comes before it. The root's entry means nothing.
using Parents = std::vector<NodeIndex>;

struct TreeOptions {
  std::uint64_t seed;
  Range<Duration> delay;
  std::optional<double> cost;
  double bandwidth_mbps;
};

TreeOptions read_remaining(OptionReader& options) {
  constexpr Duration kUsualDelay = std::chrono::milliseconds(10);
  const TreeOptions tree{options.integer("seed").value_or(1),
                         options.duration_range("delay").value_or(Range<Duration>{kUsualDelay, kUsualDelay}),
                         options.number("cost", 0, 1e12),
                         options.number("bandwidth_mbps", 0, 1e12).value_or(0)};
  options.reject_unknown();
  return tree;
}

Network::Metric metric_for(const TreeOptions& options) {
  if (options.cost) return Network::Metric::cost;
  return options.delay.high > Duration() ? Network::Metric::delay : Network::Metric::links;
}

/// It has no leaves, so every node but the origin has both a cache and clients.
Network make_mesh(std::size_t nodes, const std::vector<std::pair<NodeIndex, NodeIndex>>& pairs,
                  const TreeOptions& options) {
  Network network{.nodes = {{.name = "origin", .is_origin = true}}, .metric = metric_for(options)};
  for (std::size_t node = 1; node < nodes; ++node)
    network.nodes.push_back({.name = fmt::format("r{}", node), .is_client = true, .cache = kUnlimited});
  Draws draws(options.seed, "delays");
  for (const auto& [a, b] : pairs)
    network.links.push_back(
        {a, b, draws.within(options.delay), options.cost.value_or(1), options.bandwidth_mbps});
  return network;
}

Network make_tree(const Parents& parents, const TreeOptions& options) {
  Network network{.nodes = {{.name = "origin", .is_origin = true}}};
  Draws draws(options.seed, "delays");
  for (NodeIndex node = 1; node < parents.size(); ++node) {
    network.nodes.push_back({.is_client = true});
    network.nodes[parents[node]].is_client = false;
    network.links.push_back(
        {parents[node], node, draws.within(options.delay), options.cost.value_or(1), options.bandwidth_mbps});
  }
  std::size_t clients = 0;
  std::size_t routers = 0;
  for (Network::Node& node : std::span(network.nodes).subspan(1))
    node.name = node.is_client ? fmt::format("c{}", ++clients) : fmt::format("r{}", ++routers);
  network.metric = metric_for(options);
  return network;
}

/// Each node joins any earlier one, but only a leaf while there are `most_leaves`. Returns the leaves.
std::vector<NodeIndex> grow_uniformly(Parents& parents, std::size_t nodes, std::size_t most_leaves,
                                      Draws& draws) {
  std::vector<NodeIndex> leaves{0};
  // By node: its place in `leaves`, which holds another node there once it has a child.
  std::vector<std::size_t> places{0};
  for (NodeIndex node = 1; node < nodes; ++node) {
    const auto parent = leaves.size() == most_leaves ? leaves[draws.below(leaves.size())]
                                                     : static_cast<NodeIndex>(draws.below(node));
    parents.push_back(parent);
    const bool was_leaf = leaves[places[parent]] == parent;
    places.push_back(was_leaf ? places[parent] : leaves.size());
    if (!was_leaf) leaves.emplace_back();
    leaves[places[node]] = node;
  }
  return leaves;
}

}  // namespace

Network generate_tree(OptionReader& options) {
  const std::uint64_t fan_out = options.integer("fan_out", 1, kMostNodes).value_or(2);
  const std::uint64_t depth = options.integer("depth", 1, kMostNodes).value_or(3);
  const TreeOptions tree = read_remaining(options);
  std::uint64_t nodes = 1;
  for (std::uint64_t level = 0; level < depth; ++level) {
    nodes = nodes * fan_out + 1;
    if (nodes <= kMostNodes) continue;
    options.reject("depth",
                   fmt::format("{} with fan_out {} makes more than {} nodes", depth, fan_out, kMostNodes));
  }
  Parents parents{0};
  for (NodeIndex node = 1; node < nodes; ++node)
    parents.push_back(static_cast<NodeIndex>((node - 1) / fan_out));
  return make_tree(parents, tree);
}

Network generate_random_tree(OptionReader& options) {
  const std::uint64_t nodes = options.integer("nodes", 3, kMostNodes).value_or(15);
  const std::uint64_t clients = options.integer("clients", 1, nodes - 2).value_or(nodes * 3 / 5);
  const TreeOptions tree = read_remaining(options);
  Draws draws(tree.seed, "shape");
  Parents parents{0};
  const std::uint64_t routers = nodes - clients - 1;
  // A router without a client below it would be a leaf, so those get the first clients.
  for (const NodeIndex leaf : grow_uniformly(parents, routers + 1, clients, draws)) parents.push_back(leaf);
  while (parents.size() < nodes) parents.push_back(static_cast<NodeIndex>(1 + draws.below(routers)));
  return make_tree(parents, tree);
}

Network generate_path(OptionReader& options) {
  Parents parents = first_indexes(options.integer("nodes", 2, kMostNodes).value_or(6) - 1);
  parents.insert(parents.begin(), 0);
  return make_tree(parents, read_remaining(options));
}

Network generate_ring(OptionReader& options) {
  const auto nodes = static_cast<NodeIndex>(options.integer("nodes", 3, kMostNodes).value_or(10));
  std::vector<std::pair<NodeIndex, NodeIndex>> pairs;
  pairs.reserve(nodes);
  for (NodeIndex node = 0; node < nodes; ++node) pairs.emplace_back(node, (node + 1) % nodes);
  return make_mesh(nodes, pairs, read_remaining(options));
}

Network generate_grid(OptionReader& options) {
  const auto rows = static_cast<NodeIndex>(options.integer("rows", 2, 1000).value_or(4));
  const auto columns = static_cast<NodeIndex>(options.integer("columns", 2, 1000).value_or(rows));
  std::vector<std::pair<NodeIndex, NodeIndex>> pairs;
  for (NodeIndex node = 0; node < rows * columns; ++node) {
    if (node % columns != 0) pairs.emplace_back(node - 1, node);
    if (node >= columns) pairs.emplace_back(node - columns, node);
  }
  return make_mesh(std::size_t{rows} * columns, pairs, read_remaining(options));
}

Network generate_preferential(OptionReader& options) {
  const std::uint64_t nodes = options.integer("nodes", 2, kMostNodes).value_or(1000);
  const TreeOptions tree = read_remaining(options);
  Draws draws(tree.seed, "shape");
  Parents parents{0, 0};
  while (parents.size() < nodes) {
    // Either end of any link is a node drawn in proportion to its degree.
    const auto child = static_cast<NodeIndex>(1 + draws.below(parents.size() - 1));
    const NodeIndex parent = draws.below(2) == 0 ? child : parents[child];
    parents.push_back(parent);
  }
  return make_tree(parents, tree);
}

}  // namespace hc::lab
