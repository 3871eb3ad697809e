#include "lab/optimum/optimum.hpp"

#include "lab/optimum/integer_programme.hpp"
#include "lab/optimum/page_tree.hpp"
#include "lab/optimum/relaxation.hpp"

namespace hc::lab {
namespace {

Deadline after(Duration delay) { return std::chrono::steady_clock::now() + delay; }

Optimum without_rent(const Costs& costs, const std::vector<PageTree>& trees) {
  return choose_freely(costs, trees, std::vector<double>(costs.room().size()));
}

/// Makes a bound that differs from the cost only by rounding equal to it, as callers test for that.
Optimum settled(Optimum optimum) {
  if (proves(optimum.bound, optimum.cost)) optimum.bound = optimum.cost;
  return optimum;
}

}  // namespace

Optimum find_optimum(const PlacementProblem& problem) {
  Costs costs(problem);
  const auto trees = PageTree::for_all_pages(costs);
  if (!problem.any_cache) {
    auto unlimited = without_rent(costs, trees);
    if (costs.fits(unlimited.holders)) return unlimited;
  }
  // The relaxations go first: they give CBC a start, and stand in for it where it gets nowhere.
  const auto deadline = after(problem.time_limit);
  auto best = relax_room(costs, trees, problem.any_cache ? after(problem.time_limit / 2) : deadline);
  if (problem.any_cache) {
    best.cost = costs.of_placement(best.holders);
    best.bound = relax_assignment(costs, best.cost, deadline);
  }
  if (!proves(best.bound, best.cost)) improve_with_cbc(costs, best, deadline);
  return settled(std::move(best));
}

Optimum solve_by_tree(const PlacementProblem& problem) {
  const Costs costs(problem);
  return without_rent(costs, PageTree::for_all_pages(costs));
}

Optimum solve_by_integer_programme(const PlacementProblem& problem) {
  Costs costs(problem);
  Optimum best{.method = Optimum::Method::integer_programme, .holders = Placement(problem.pages.size())};
  best.cost = costs.of_placement(best.holders);
  improve_with_cbc(costs, best, after(problem.time_limit));
  return settled(std::move(best));
}

}  // namespace hc::lab
