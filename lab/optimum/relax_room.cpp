#include <algorithm>
#include <numeric>

#include "lab/optimum/ascent.hpp"
#include "lab/optimum/relaxation.hpp"

namespace hc::lab {
namespace {

/// The pages, with the most bytes requested for each unit of room first.
std::vector<std::size_t> by_worth(const Costs& costs) {
  std::vector<double> worth;
  for (const auto& page : costs.pages()) {
    double bytes = 0;
    for (const auto& demand : page.demand) bytes += demand.requests * page.size;
    worth.push_back(page.room > 0 ? bytes / page.room : kInfinite);
  }
  std::vector<std::size_t> order(worth.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](std::size_t index) { return worth[index]; });
  return order;
}

/// Each page in turn takes what it wants of the room that is left. In the first round, rents keep it out
/// of room that later pages need more. In the second, room that is still empty goes for nothing.
Optimum place_greedily(const Costs& costs, const std::vector<PageTree>& trees,
                       const std::vector<std::size_t>& order, std::span<const double> rent) {
  const std::vector<double> no_rent(rent.size());
  auto free = costs.room();
  Optimum placed{.method = Optimum::Method::relaxation, .holders = Placement(trees.size())};
  for (const auto charged : {rent, std::span(no_rent)}) {
    placed.cost = 0;
    for (const auto index : order) {
      const double room = costs.pages()[index].room;
      for (const auto holder : placed.holders[index]) free[holder] += room;
      auto choice = trees[index].choose(charged, free);
      for (const auto holder : choice.holders) free[holder] -= room;
      placed.holders[index] = std::move(choice.holders);
      placed.cost += choice.cost;
    }
  }
  return placed;
}

}  // namespace

Optimum relax_room(const Costs& costs, const std::vector<PageTree>& trees, Deadline deadline) {
  constexpr int kStepsPerPlacement = 5;
  const auto order = by_worth(costs);
  std::vector<double> rent(costs.room().size());
  auto best = place_greedily(costs, trees, order, rent);
  Ascent ascent;
  int steps = 0;
  do {
    const auto relaxed = choose_freely(costs, trees, rent);
    auto excess = costs.room_taken(relaxed.holders);
    double bound = relaxed.cost;
    for (std::size_t node = 0; node < rent.size(); ++node) {
      excess[node] -= costs.room()[node];
      if (rent[node] > 0) bound += rent[node] * excess[node];
    }
    ascent.step(rent, std::move(excess), bound, best.cost);
    if (++steps % kStepsPerPlacement == 0 || ascent.is_over()) {
      auto placed = place_greedily(costs, trees, order, rent);
      if (placed.cost < best.cost) best = std::move(placed);
    }
  } while (!ascent.is_over() && !proves(ascent.best(), best.cost) && !has_passed(deadline));
  best.bound = ascent.best();
  return best;
}

}  // namespace hc::lab
