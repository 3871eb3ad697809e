#include "lab/optimum/costs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/error.hpp"

namespace hc::lab {
namespace {

RouteTree find_routes(const PlacementProblem& problem, NodeIndex destination) {
  RouteTree routes{problem.routes_to(destination), std::vector(problem.room.size(), kInfinite)};
  std::vector<bool> seen(problem.room.size());
  routes.distance.at(destination) = 0;
  seen[destination] = true;
  std::vector<NodeIndex> path;
  for (NodeIndex start = 0; start < seen.size(); ++start) {
    for (auto node = start; !seen[node]; node = routes.steps.at(node).next) {
      seen[node] = true;
      path.push_back(node);
    }
    for (; !path.empty(); path.pop_back()) {
      const auto& step = routes.steps[path.back()];
      routes.distance[path.back()] = step.cost + routes.distance[step.next];
    }
  }
  return routes;
}

/// Rounding down to a multiple of what all pages have in common loses no placement, and tightens every
/// relaxation: without it, they fill the remainder with a part of a page.
std::vector<double> usable_room(const PlacementProblem& problem) {
  constexpr double kLargestExact = 0x1p53;
  auto room = problem.room;
  std::int64_t unit = 0;
  for (const auto& page : problem.pages) {
    if (page.room != std::floor(page.room) || page.room > kLargestExact) return room;
    unit = std::gcd(unit, static_cast<std::int64_t>(page.room));
  }
  for (double& limit : room) {
    if (unit > 0 && std::isfinite(limit)) limit -= std::fmod(limit, static_cast<double>(unit));
  }
  return room;
}

}  // namespace

Costs::Costs(const PlacementProblem& problem) : problem_(problem), room_(usable_room(problem)) {
  for (const auto& page : problem.pages) {
    if (!routes_.contains(page.origin)) routes_.emplace(page.origin, find_routes(problem, page.origin));
    const auto& distance = routes(page).distance;
    for (const auto& demand : page.demand) {
      if (std::isfinite(distance.at(demand.client))) continue;
      throw Error(fmt::format("there is no optimum: node {} has no route to the origin, node {}",
                              demand.client, page.origin));
    }
  }
}

bool Costs::can_hold(NodeIndex node, const Page& page) const {
  return node != page.origin && problem_.room[node] > 0 && page.room <= room_[node] &&
         std::isfinite(page.reloads);
}

double Costs::of_copy(NodeIndex node, const Page& page) const {
  return page.size * routes(page).distance[node] * page.reloads;
}

const std::vector<Supplier>& Costs::sources(NodeIndex client, const Page& page) {
  const auto [entry, is_new] = sources_.try_emplace({page.origin, client});
  if (is_new) entry->second = find_sources(client, routes(page));
  return entry->second;
}

std::vector<Supplier> Costs::find_sources(NodeIndex client, const RouteTree& to_origin) const {
  auto distance =
      problem_.any_cache ? find_routes(problem_, client).distance : std::vector(room_.size(), kInfinite);
  // Where routes do not minimise cost, a cache's own route to the client may be dearer than this way back.
  const double whole_way = to_origin.distance[client];
  for (auto node = client; to_origin.steps[node].next != node; node = to_origin.steps[node].next) {
    distance[node] = std::min(distance[node], whole_way - to_origin.distance[node]);
  }
  std::vector<Supplier> found;
  for (NodeIndex node = 0; node < distance.size(); ++node) {
    if (problem_.room[node] > 0 && distance[node] < whole_way) found.push_back({node, distance[node]});
  }
  std::ranges::stable_sort(found, {}, &Supplier::distance);
  found.shrink_to_fit();
  return found;
}

double Costs::of_placement(const Placement& placement) {
  double cost = 0;
  for (std::size_t index = 0; index < placement.size(); ++index) {
    const auto& page = pages()[index];
    const auto& holders = placement[index];
    const auto holds = [&](const Supplier& source) {
      return std::ranges::binary_search(holders, source.node);
    };
    for (const auto holder : holders) cost += of_copy(holder, page);
    for (const auto& [client, requests] : page.demand) {
      double distance = routes(page).distance[client];
      if (!holders.empty()) {
        const auto& near = sources(client, page);
        const auto nearest = std::ranges::find_if(near, holds);
        if (nearest != near.end()) distance = nearest->distance;
      }
      cost += requests * page.size * distance;
    }
  }
  return cost;
}

std::vector<double> Costs::room_taken(const Placement& placement) const {
  std::vector<double> taken(room_.size());
  for (std::size_t index = 0; index < placement.size(); ++index) {
    for (const auto holder : placement[index]) taken[holder] += pages()[index].room;
  }
  return taken;
}

bool Costs::fits(const Placement& placement) const {
  return std::ranges::equal(room_taken(placement), room_, std::less_equal{});
}

}  // namespace hc::lab
