#include "lab/optimum/optimum.hpp"

#include <algorithm>
#include <catch2/catch.hpp>
#include <future>
#include <limits>
#include <random>

#include "base/error.hpp"

namespace hc::lab {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();
using Holders = std::vector<std::vector<NodeIndex>>;
/// Each node's step towards node 0.
using Tree = std::vector<PlacementProblem::Step>;

Tree routes_in(const Tree& tree, NodeIndex destination) {
  auto steps = tree;
  steps[destination] = {destination, 0};
  for (auto node = destination; node != 0; node = tree[node].next)
    steps[tree[node].next] = {node, tree[node].cost};
  return steps;
}

PlacementProblem on(const Tree& tree, std::vector<double> room, std::vector<PlacementProblem::Page> pages) {
  return {std::move(room), std::move(pages), [tree](NodeIndex to) { return routes_in(tree, to); }};
}

/// Walks from a node towards `destination`, as far as the first of `stops`.
double walk(const PlacementProblem& problem, NodeIndex node, NodeIndex destination,
            const std::vector<NodeIndex>& stops = {}) {
  const auto steps = problem.routes_to(destination);
  double cost = 0;
  for (; node != destination && std::ranges::count(stops, node) == 0; node = steps[node].next) {
    cost += steps[node].cost;
  }
  return cost;
}

/// Equation 1 for one page, straight from its definition.
double page_cost(const PlacementProblem& problem, const PlacementProblem::Page& page,
                 const std::vector<NodeIndex>& holders) {
  double cost = 0;
  for (const auto holder : holders) {
    if (problem.room[holder] == 0 || page.reloads == kUnlimited) return kUnlimited;
    cost += page.size * page.reloads * walk(problem, holder, page.origin);
  }
  for (const auto& [client, requests] : page.demand) {
    double distance = walk(problem, client, page.origin, holders);
    for (const auto holder : holders) {
      if (problem.any_cache) distance = std::min(distance, walk(problem, holder, client));
    }
    cost += requests * page.size * distance;
  }
  return cost;
}

/// Tries every set of holders for every page from `index` on.
double brute_force(const PlacementProblem& problem, const std::vector<double>& room, std::size_t index = 0) {
  if (index == problem.pages.size()) return 0;
  const auto& page = problem.pages[index];
  double least = kUnlimited;
  for (unsigned set = 0; set < 1U << room.size(); ++set) {
    auto left = room;
    std::vector<NodeIndex> holders;
    for (NodeIndex node = 0; node < room.size(); ++node) {
      if ((set >> node & 1) == 0) continue;
      holders.push_back(node);
      left[node] -= page.room;
    }
    if (std::ranges::min(left) < 0) continue;
    least = std::min(least, page_cost(problem, page, holders) + brute_force(problem, left, index + 1));
  }
  return least;
}

/// Six nodes, of which three may cache, and three pages with origins anywhere.
PlacementProblem random_problem(unsigned seed, bool limited, bool any_cache) {
  std::mt19937 random(seed);
  const auto below = [&](unsigned limit) { return static_cast<NodeIndex>(random() % limit); };
  Tree tree{{0, 0}};
  for (NodeIndex node = 1; node < 6; ++node)
    tree.push_back({node - 1 - below(std::min(node, 3U)), below(8) / 2.0});
  auto problem = on(tree, std::vector<double>(6), {});
  for (int cache = 0; cache < 3; ++cache) problem.room[1 + below(5)] = limited ? 2 + below(4) : kUnlimited;
  for (int page = 0; page < 3; ++page) {
    const double size = 1 + below(4);
    const double reloads = below(10) == 0 ? kUnlimited : below(12) / 3.0;
    problem.pages.push_back({below(3) == 0 ? below(6) : 0, size * 1000, size, reloads});
    for (int client = 0; client < 4; ++client)
      problem.pages.back().demand.push_back({below(6), 1.0 * below(9)});
  }
  problem.any_cache = any_cache;
  return problem;
}

void check_fits_and_costs_what_it_says(const PlacementProblem& problem, const Optimum& optimum) {
  REQUIRE(optimum.holders.size() == problem.pages.size());
  auto left = problem.room;
  double cost = 0;
  for (std::size_t index = 0; index < problem.pages.size(); ++index) {
    cost += page_cost(problem, problem.pages[index], optimum.holders[index]);
    for (const auto holder : optimum.holders[index]) left[holder] -= problem.pages[index].room;
  }
  CHECK(std::ranges::min(left) >= 0);
  CHECK(optimum.cost == Approx(cost).epsilon(1e-9));
}

void check_is_proven(const PlacementProblem& problem, const Optimum& optimum, double least) {
  check_fits_and_costs_what_it_says(problem, optimum);
  CHECK(optimum.cost == Approx(least).epsilon(1e-9));
  CHECK(optimum.bound == optimum.cost);
}

TEST_CASE("with room for everything, both programmes agree with brute force", "[optimum]") {
  const auto seed = GENERATE(range(0U, 60U));
  CAPTURE(seed);
  const auto problem = random_problem(seed, false, false);
  const double least = brute_force(problem, problem.room);
  check_is_proven(problem, solve_by_tree(problem), least);
  check_is_proven(problem, solve_by_integer_programme(problem), least);
  CHECK(find_optimum(problem).method == Optimum::Method::tree);
}

TEST_CASE("with size limits or any cache, the optimum agrees with brute force", "[optimum]") {
  const auto [limited, any_cache] = GENERATE(table<bool, bool>({{true, false}, {true, true}, {false, true}}));
  const auto seed = GENERATE(range(100U, 160U));
  CAPTURE(seed, limited, any_cache);
  auto problem = random_problem(seed, limited, any_cache);
  const double least = brute_force(problem, problem.room);
  check_is_proven(problem, find_optimum(problem), least);
  check_is_proven(problem, solve_by_integer_programme(problem), least);

  // Without CBC, and then without time, the truth still lies between the bound and the cost.
  problem.max_variables = 0;
  for (const auto time_limit : {problem.time_limit, Duration{}}) {
    problem.time_limit = time_limit;
    const auto optimum = find_optimum(problem);
    check_fits_and_costs_what_it_says(problem, optimum);
    CHECK(optimum.bound <= least * (1 + 1e-9));
  }
}

TEST_CASE("a bound that falls short is not called a proof", "[optimum]") {
  // Room for one page of 3 or one of 2. Keeping the larger leaves 2 x 9 to pay. A relaxation adds half of
  // the smaller, and leaves 9.
  auto problem = on({{0, 0}, {0, 1}}, {0, 4}, {{0, 3, 3, 0, {{1, 10}}}, {0, 2, 2, 0, {{1, 9}}}});
  check_is_proven(problem, find_optimum(problem), 18);
  problem.max_variables = 0;
  const auto optimum = find_optimum(problem);
  CHECK(optimum.cost == 18);
  CHECK(optimum.bound == Approx(9).epsilon(0.01));
}

TEST_CASE("any cache lets a client use its sibling's copy", "[optimum]") {
  // The origin is 10 from a router, which is 1 from the client and 1 from a cache.
  auto problem = on({{0, 0}, {0, 10}, {1, 1}, {1, 1}}, {0, 0, 0, 1}, {{0, 1, 1, 1, {{2, 5}}}});
  CHECK(find_optimum(problem).cost == 5 * 11);
  problem.any_cache = true;
  const auto optimum = find_optimum(problem);
  CHECK(optimum.cost == 5 * 2 + 11);
  CHECK(optimum.holders == Holders{{3}});
  CHECK(optimum.method != Optimum::Method::tree);
}

TEST_CASE("a copy that saves no more than it costs is not held", "[optimum]") {
  const auto problem = on({{0, 0}, {0, 0.1}, {1, 0.7}, {2, 1}}, {0, kUnlimited, kUnlimited, 0},
                          {{0, 1, 1, 3, {{3, 3}}}, {0, 1, 1, 0, {{3, 3}}}, {0, 1, 1, 0, {}}});
  CHECK(find_optimum(problem).holders == Holders{{}, {2}, {}});
}

TEST_CASE("a regular tree holds its page at the level of the paper's equations 10 and 11", "[optimum]") {
  // E = 3, L = 7 and one request per reload: level 2 costs 2 x 3^7 + 5 x 3^5, and is nodes 121 to 363.
  Tree tree{{0, 0}};
  for (NodeIndex node = 1; node < 3280; ++node) tree.push_back({(node - 1) / 3, 1});
  auto problem = on(tree, std::vector(tree.size(), kUnlimited), {{.reloads = 1}});
  for (NodeIndex client = 1093; client < 3280; ++client) problem.pages[0].demand.push_back({client, 1});
  const auto optimum = find_optimum(problem);
  CHECK(optimum.cost == 2 * 2187 + 5 * 243);
  REQUIRE(optimum.holders[0].size() == 243);
  CHECK(optimum.holders[0].front() == 121);
  CHECK(optimum.holders[0].back() == 363);
}

TEST_CASE("a chain of ten thousand caches holds its page at the far end", "[optimum]") {
  Tree chain{{0, 0}};
  for (NodeIndex node = 1; node < 10'000; ++node) chain.push_back({node - 1, 1});
  const auto optimum =
      find_optimum(on(chain, std::vector(chain.size(), kUnlimited), {{0, 1, 1, 2, {{9999, 3}}}}));
  CHECK(optimum.cost == 2 * 9999);
  CHECK(optimum.holders == Holders{{9999}});
}

TEST_CASE("several threads may solve integer programmes at once", "[optimum]") {
  std::vector<PlacementProblem> problems;
  std::vector<std::future<Optimum>> answers;
  for (unsigned seed = 0; seed < 8; ++seed) {
    problems.push_back(random_problem(seed, true, true));
    answers.push_back(std::async(std::launch::async, solve_by_integer_programme, problems.back()));
  }
  for (std::size_t i = 0; i < problems.size(); ++i) {
    check_is_proven(problems[i], answers[i].get(), brute_force(problems[i], problems[i].room));
  }
}

TEST_CASE("no pages cost nothing, and a client without a route is an error", "[optimum]") {
  auto problem = on({{0, 0}, {1, 0}}, {0, 0}, {});
  problem.any_cache = GENERATE(false, true);
  CHECK(find_optimum(problem).cost == 0);
  problem.pages.push_back({0, 1, 1, 0, {{1, 1}}});
  CHECK_THROWS_AS(find_optimum(problem), Error);
}

}  // namespace
}  // namespace hc::lab
