#include <fmt/core.h>

#include "lab/generate/networks.hpp"

namespace hc::lab {

void link_replicas(Network& network, Duration delay) {
  network.is_cluster = true;
  for (NodeIndex node = 0; node < network.nodes.size(); ++node) {
    network.nodes[node].is_origin = network.nodes[node].is_client = true;
    for (NodeIndex other = 0; other < node; ++other) network.links.push_back({other, node, delay});
  }
}

Network generate_cluster(OptionReader& options) {
  constexpr std::uint64_t kMostReplicas = 256;
  options.allow_one_of({"nodes", "replicas"});
  const std::uint64_t count =
      options.integer(options.has("replicas") ? "replicas" : "nodes", 1, kMostReplicas).value_or(4);
  const auto delay = options.duration("delay");
  options.find("seed");
  options.reject_unknown();
  Network network;
  for (std::uint64_t number = 1; number <= count; ++number)
    network.nodes.push_back({.name = fmt::format("r{}", number), .cache = kUnlimited});
  delay ? link_replicas(network, *delay) : link_replicas(network);
  return network;
}

}  // namespace hc::lab
