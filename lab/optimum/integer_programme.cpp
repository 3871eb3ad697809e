#include "lab/optimum/integer_programme.hpp"

#include <algorithm>
#include <cmath>

#include "lab/optimum/solver.hpp"

namespace hc::lab {
namespace {

/// The paper's z(n, p) and z'(n, d, p). Links have no capacity, so its flows h and equations 5 to 7 come
/// down to the distance from n to d. The origin has no variables: it serves what no copy does, and the
/// objective is the change from there being no copies. Once z is whole, z' need not be made so.
class Formulation {
 public:
  Formulation(Costs& costs, const Placement& start) : costs_(costs), room_rows_(costs.room().size(), kNone) {
    for (std::size_t page = 0; page < start.size() && !is_too_large(); ++page) add_page(page, start[page]);
  }

  bool is_too_large() const { return programme_.costs.size() > costs_.problem().max_variables; }
  const Programme& programme() const { return programme_; }

  /// Only copies that serve someone, since CBC is indifferent to those that cost nothing.
  Placement placement(const std::vector<double>& values) const {
    Placement holders(costs_.pages().size());
    for (const auto& copy : copies_) {
      const auto is_used = [&](int use) { return values[static_cast<std::size_t>(use)] > 1e-6; };
      if (values[static_cast<std::size_t>(copy.variable)] > 0.5 && std::ranges::any_of(copy.uses, is_used)) {
        holders[copy.page].push_back(copy.node);
      }
    }
    return holders;
  }

 private:
  static constexpr int kNone = -1;

  struct Copy {
    std::size_t page = 0;
    NodeIndex node = 0;
    int variable = 0;
    std::vector<int> uses;
  };

  int add_variable(double cost, bool start) {
    programme_.costs.push_back(cost);
    programme_.start.push_back(start ? 1 : 0);
    return static_cast<int>(programme_.costs.size()) - 1;
  }

  int add_row(double limit) {
    programme_.limits.push_back(limit);
    return static_cast<int>(programme_.limits.size()) - 1;
  }

  double saving(const Costs::Page& page, const PlacementProblem::Demand& demand,
                const Supplier& source) const {
    return demand.requests * page.size * (costs_.routes(page).distance[demand.client] - source.distance);
  }

  /// Returns their places in `copies_`, by node. A copy that cannot save what it costs is left out.
  std::map<NodeIndex, std::size_t> add_copies(std::size_t index, const std::vector<NodeIndex>& holders) {
    const auto& page = costs_.pages()[index];
    std::map<NodeIndex, double> most_saved;
    for (const auto& demand : page.demand) {
      for (const auto& source : costs_.sources(demand.client, page)) {
        if (costs_.can_hold(source.node, page)) most_saved[source.node] += saving(page, demand, source);
      }
    }
    std::map<NodeIndex, std::size_t> added;
    for (const auto& [node, saved] : most_saved) {
      if (saved <= costs_.of_copy(node, page)) continue;
      const int held = add_variable(costs_.of_copy(node, page), std::ranges::binary_search(holders, node));
      programme_.binary.push_back(held);
      added[node] = copies_.size();
      copies_.push_back({index, node, held});
      if (std::isinf(costs_.room()[node])) continue;
      if (room_rows_[node] == kNone) room_rows_[node] = add_row(costs_.room()[node]);  // Equation 8.
      programme_.terms.push_back({room_rows_[node], held, page.room});
    }
    return added;
  }

  void add_page(std::size_t index, const std::vector<NodeIndex>& holders) {
    const auto& page = costs_.pages()[index];
    const auto added = add_copies(index, holders);
    for (const auto& demand : page.demand) {
      if (added.empty() || is_too_large()) return;
      const int one_source = add_row(1);  // Equation 3.
      bool is_served = false;
      for (const auto& source : costs_.sources(demand.client, page)) {
        if (!added.contains(source.node)) continue;
        auto& copy = copies_[added.at(source.node)];
        const bool serves = !is_served && std::ranges::binary_search(holders, source.node);
        is_served = is_served || serves;
        const int use = add_variable(-saving(page, demand, source), serves);
        const int only_if_held = add_row(0);  // Equation 4.
        programme_.terms.insert(
            programme_.terms.end(),
            {{one_source, use, 1}, {only_if_held, use, 1}, {only_if_held, copy.variable, -1}});
        copy.uses.push_back(use);
      }
    }
  }

  Costs& costs_;
  Programme programme_;
  std::vector<Copy> copies_;
  std::vector<int> room_rows_;
};

}  // namespace

void improve_with_cbc(Costs& costs, Optimum& best, Deadline deadline) {
  if (has_passed(deadline)) return;
  const Formulation formulation(costs, best.holders);
  if (formulation.is_too_large()) return;
  auto programme = formulation.programme();
  const double without_copies = costs.of_placement(Placement(best.holders.size()));
  if (programme.costs.empty()) {
    best.bound = without_copies;
    return;
  }

  // CBC's tolerances are absolute, and costs come in any unit.
  const double scale = 1e7 / without_copies;
  for (double& cost : programme.costs) cost *= scale;
  programme.seconds = std::chrono::duration<double>(deadline - std::chrono::steady_clock::now()).count();
  if (programme.seconds <= 0) return;
  const auto solution = solve(programme);
  best.method = Optimum::Method::integer_programme;
  best.bound = std::max(best.bound, without_copies + solution.bound / scale);
  if (solution.values.empty()) return;

  // Those tolerances could also let a cache overflow by a hair, so its answer is checked.
  auto holders = formulation.placement(solution.values);
  if (!costs.fits(holders)) return;
  if (const double cost = costs.of_placement(holders); cost < best.cost) {
    best.cost = cost;
    best.holders = std::move(holders);
  }
  if (solution.proven && best.cost - best.bound <= 1e-9 * without_copies) best.bound = best.cost;
}

}  // namespace hc::lab
