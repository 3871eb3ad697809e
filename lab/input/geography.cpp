#include "lab/input/geography.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

namespace hc::lab {
namespace {

using Position = Network::Position;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

/// Longitudes are averaged as directions, or the middle of the Pacific would be in Africa.
Position middle_of(const std::vector<Position>& positions) {
  double latitudes = 0;
  double sines = 0;
  double cosines = 0;
  for (const Position& position : positions) {
    latitudes += position.latitude;
    sines += std::sin(position.longitude * kRadiansPerDegree);
    cosines += std::cos(position.longitude * kRadiansPerDegree);
  }
  return {latitudes / static_cast<double>(positions.size()), std::atan2(sines, cosines) / kRadiansPerDegree};
}

}  // namespace

double kilometres_between(Position a, Position b) {
  constexpr double kEarthRadiusKm = 6371;
  const auto haversine = [](double degrees) {
    return std::pow(std::sin(degrees * kRadiansPerDegree / 2), 2);
  };
  const double h = haversine(a.latitude - b.latitude) + std::cos(a.latitude * kRadiansPerDegree) *
                                                            std::cos(b.latitude * kRadiansPerDegree) *
                                                            haversine(a.longitude - b.longitude);
  return 2 * kEarthRadiusKm * std::asin(std::sqrt(std::min(h, 1.0)));
}

void fill_in_positions(Network& network) {
  std::vector<std::vector<NodeIndex>> neighbours(network.nodes.size());
  for (const Network::Link& link : network.links) {
    neighbours[link.a].push_back(link.b);
    neighbours[link.b].push_back(link.a);
  }
  std::vector<NodeIndex> placed;
  for (NodeIndex node = 0; node < network.nodes.size(); ++node) {
    if (network.nodes[node].position) placed.push_back(node);
  }
  while (!placed.empty()) {
    std::set<NodeIndex> next;
    for (const NodeIndex node : placed) {
      std::ranges::copy_if(neighbours[node], std::inserter(next, next.end()),
                           [&](NodeIndex other) { return !network.nodes[other].position; });
    }
    placed.assign(next.begin(), next.end());
    std::vector<Position> middles;
    for (const NodeIndex node : placed) {
      std::vector<Position> around;
      for (const NodeIndex other : neighbours[node]) {
        if (const auto& position = network.nodes[other].position) around.push_back(*position);
      }
      middles.push_back(middle_of(around));
    }
    for (std::size_t i = 0; i < placed.size(); ++i) network.nodes[placed[i]].position = middles[i];
  }
}

}  // namespace hc::lab
