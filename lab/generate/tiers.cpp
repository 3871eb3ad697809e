// A wide-area network with metropolitan ones hung from it, after Doar's Tiers: each is a minimum spanning
// tree over random points, and spare links join the nearest nodes that are not yet linked.
#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <tuple>

#include "lab/generate/networks.hpp"
#include "lab/generate/random.hpp"

namespace hc::lab {
namespace {

using std::chrono::milliseconds;

struct Span {
  double length;
  NodeIndex a;
  NodeIndex b;

  bool operator<(const Span& other) const {
    return std::tie(length, a, b) < std::tie(other.length, other.a, other.b);
  }
};

/// The defaults are table 1 of Wang et al.
struct Tiers {
  std::uint64_t wan_nodes;
  std::uint64_t mans;
  std::uint64_t man_size;
  std::uint64_t spare_links;
  std::uint64_t origins;
  Duration wan_delay;
  Duration man_delay;
  Duration access_delay;
  double bandwidth_mbps;
  std::uint64_t seed;
};

std::uint64_t room_for_spares(std::uint64_t nodes) { return nodes * (nodes - 1) / 2 - (nodes - 1); }

Tiers read_tiers(OptionReader& options) {
  Tiers tiers{};
  // Every pair of nodes in a network is measured, which is what limits their sizes.
  tiers.wan_nodes = options.integer("wan_nodes", 1, 2000).value_or(100);
  tiers.mans = options.integer("mans", 1, 1000).value_or(14);
  tiers.man_size = options.integer("man_size", 1, 200).value_or(10);
  const std::uint64_t man_nodes = tiers.mans * tiers.man_size;
  const std::uint64_t fewest = tiers.wan_nodes + man_nodes - 1;
  const std::uint64_t most =
      fewest + room_for_spares(tiers.wan_nodes) + tiers.mans * room_for_spares(tiers.man_size);
  const std::uint64_t usual = std::min(most, (fewest + 1) * 344 / 240);
  tiers.spare_links = options.integer("links", fewest, std::min(most, kMostLinks)).value_or(usual) - fewest;
  tiers.origins = options.integer("origins", 1, man_nodes).value_or(man_nodes);
  tiers.wan_delay = options.duration("wan_delay").value_or(milliseconds(790));
  tiers.man_delay = options.duration("man_delay").value_or(milliseconds(120));
  tiers.access_delay = options.duration("access_delay").value_or(Duration());
  tiers.bandwidth_mbps = options.number("bandwidth_mbps", 0, 1e12).value_or(0);
  tiers.seed = options.integer("seed").value_or(1);
  options.reject_unknown();
  return tiers;
}

/// Links `count` nodes from `first` on, with `spares` more links than a tree has.
void connect(NodeIndex first, std::uint64_t count, std::uint64_t spares, Draws& draws,
             std::vector<Span>& links) {
  std::vector<std::pair<double, double>> points;
  std::vector<Span> pairs;
  for (NodeIndex b = 0; b < count; ++b) {
    const double x = draws.fraction();
    const double y = draws.fraction();
    for (NodeIndex a = 0; a < b; ++a)
      pairs.push_back({std::hypot(points[a].first - x, points[a].second - y), a, b});
    points.emplace_back(x, y);
  }
  std::sort(pairs.begin(), pairs.end());
  boost::disjoint_sets_with_storage<> parts(count);
  for (const Span& pair : pairs) {
    if (parts.find_set(std::size_t{pair.a}) == parts.find_set(std::size_t{pair.b})) {
      if (spares == 0) continue;
      --spares;
    }
    parts.union_set(std::size_t{pair.a}, std::size_t{pair.b});
    links.push_back({pair.length, first + pair.a, first + pair.b});
  }
}

/// Delays are in proportion to length.
void add_links(Network& network, const std::vector<Span>& spans, Duration mean_delay) {
  double total = 0;
  for (const Span& span : spans) total += span.length;
  for (const Span& span : spans) {
    const double delay =
        static_cast<double>(mean_delay.count()) * span.length * static_cast<double>(spans.size()) / total;
    network.links.push_back({span.a, span.b, Duration(std::llround(delay))});
  }
}

/// The WAN's share by nodes, as far as it has room and the MANs have room for the rest.
std::uint64_t wan_spares(const Tiers& tiers) {
  const std::uint64_t fair =
      tiers.spare_links * tiers.wan_nodes / (tiers.wan_nodes + tiers.mans * tiers.man_size);
  const std::uint64_t in_mans = std::min(tiers.spare_links, tiers.mans * room_for_spares(tiers.man_size));
  return std::clamp(fair, tiers.spare_links - in_mans, room_for_spares(tiers.wan_nodes));
}

void add_routers(Network& network, const Tiers& tiers, Draws& draws) {
  for (std::uint64_t i = 1; i <= tiers.wan_nodes; ++i)
    network.nodes.push_back({.name = fmt::format("wan-{}", i)});
  std::vector<Span> spans;
  connect(0, tiers.wan_nodes, wan_spares(tiers), draws, spans);
  add_links(network, spans, tiers.wan_delay);

  spans.clear();
  const std::uint64_t spares = tiers.spare_links - wan_spares(tiers);
  for (std::uint64_t man = 0; man < tiers.mans; ++man) {
    const auto first = static_cast<NodeIndex>(network.nodes.size());
    for (std::uint64_t i = 1; i <= tiers.man_size; ++i)
      network.nodes.push_back({.name = fmt::format("man-{}-{}", man + 1, i)});
    connect(first, tiers.man_size, (spares + man) / tiers.mans, draws, spans);
    network.links.push_back({static_cast<NodeIndex>(draws.below(tiers.wan_nodes)), first, tiers.man_delay});
  }
  add_links(network, spans, tiers.man_delay);
}

void add_hosts(Network& network, const Tiers& tiers, Draws& draws) {
  std::vector<std::uint32_t> routers = first_indexes(tiers.mans * tiers.man_size);
  const auto attach = [&](Network::Node host, std::uint32_t router) {
    network.links.push_back({static_cast<NodeIndex>(tiers.wan_nodes + router),
                             static_cast<NodeIndex>(network.nodes.size()), tiers.access_delay});
    network.nodes.push_back(std::move(host));
  };
  for (const std::uint32_t router : routers)
    attach({.name = fmt::format("c{}", router + 1), .is_client = true}, router);
  // The first origins serve the most popular sites, which must not all be in one MAN.
  draws.shuffle_first(routers, tiers.origins);
  for (std::size_t i = 0; i < tiers.origins; ++i)
    attach({.name = i == 0 ? "origin" : fmt::format("origin-{}", i + 1), .is_origin = true}, routers[i]);
}

}  // namespace

Network generate_tiers(OptionReader& options) {
  const Tiers tiers = read_tiers(options);
  Draws draws(tiers.seed, "shape");
  Network network;
  add_routers(network, tiers, draws);
  add_hosts(network, tiers, draws);
  for (Network::Link& link : network.links) link.bandwidth_mbps = tiers.bandwidth_mbps;
  if (tiers.wan_delay + tiers.man_delay > Duration()) network.metric = Network::Metric::delay;
  return network;
}

}  // namespace hc::lab
