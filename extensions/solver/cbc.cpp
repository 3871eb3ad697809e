// Solves an integer programme with CBC. It drives CbcModel itself, because CBC's own driver prints, takes
// over SIGINT, and does not apply its time limit to the first relaxation.
#include <CbcHeuristicDiveCoefficient.hpp>
#include <CbcHeuristicRINS.hpp>
#include <CbcModel.hpp>
#include <CbcStrategy.hpp>
#include <ClpSolve.hpp>
#include <CoinPackedMatrix.hpp>
#include <CoinTime.hpp>
#include <OsiClpSolverInterface.hpp>
#include <algorithm>
#include <numeric>

#include "lab/optimum/solver.hpp"

namespace hc::lab {
namespace {

CoinPackedMatrix matrix_of(const Programme& programme) {
  std::vector<int> rows;
  std::vector<int> variables;
  std::vector<double> factors;
  for (const auto& term : programme.terms) {
    rows.push_back(term.row);
    variables.push_back(term.variable);
    factors.push_back(term.factor);
  }
  CoinPackedMatrix matrix(true, rows.data(), variables.data(), factors.data(), static_cast<int>(rows.size()));
  matrix.setDimensions(static_cast<int>(programme.limits.size()), static_cast<int>(programme.costs.size()));
  return matrix;
}

void load(OsiClpSolverInterface& linear, const Programme& programme) {
  linear.messageHandler()->setLogLevel(0);
  linear.getModelPtr()->setLogLevel(0);
  linear.setHintParam(OsiDoReducePrint, true, OsiHintTry);
  constexpr int kInterruptHandling = 2;
  constexpr int kOff = 1;
  ClpSolve options;
  options.setSpecialOption(kInterruptHandling, kOff);
  linear.setSolveOptions(options);

  const std::vector<double> ones(programme.costs.size(), 1);
  linear.loadProblem(matrix_of(programme), nullptr, ones.data(), programme.costs.data(), nullptr,
                     programme.limits.data());
  for (const int variable : programme.binary) linear.setInteger(variable);
}

void configure(CbcModel& model, double seconds) {
  model.setLogLevel(0);
  model.setUseElapsedTime(true);
  model.setMaximumSeconds(seconds);
  model.setIntegerTolerance(1e-9);
  CbcStrategyDefault strategy(/*cutsOnlyAtRoot=*/1, /*numberStrong=*/5, /*numberBeforeTrust=*/5);
  model.setStrategy(strategy);
  CbcHeuristicDiveCoefficient dive(model);
  model.addHeuristic(&dive);
  CbcHeuristicRINS neighbourhood(model);
  model.addHeuristic(&neighbourhood);
}

/// CBC looks at the clock only between steps, and one step can take many seconds. So it is asked to stop
/// early, and its relaxations are cut off at the deadline itself.
void search(const OsiClpSolverInterface& linear, const Programme& programme, double deadline,
            Solution& solution) {
  const double seconds = 0.9 * (deadline - CoinGetTimeOfDay());
  if (seconds <= 0) return;
  CbcModel model(linear);
  configure(model, seconds);
  const auto& start = programme.start;
  model.setBestSolution(start.data(), static_cast<int>(start.size()),
                        std::inner_product(start.begin(), start.end(), programme.costs.begin(), 0.0));
  model.branchAndBound();
  if (model.isAbandoned() || model.bestSolution() == nullptr) return;

  solution.values.assign(model.bestSolution(), model.bestSolution() + start.size());
  // CBC takes a relaxation that was cut off for an infeasible one, and may have pruned the optimum.
  if (CoinGetTimeOfDay() >= deadline) return;
  solution.proven = model.isProvenOptimal() && !model.maximumSecondsReached();
  // Stopped with no open node to take a bound from, CBC gives its best solution's cost as the bound.
  const double bound = model.getBestPossibleObjValue();
  if (solution.proven || bound < model.getObjValue()) solution.bound = std::max(solution.bound, bound);
}

}  // namespace
}  // namespace hc::lab

void hopcache_solve(const hc::lab::Programme& programme, hc::lab::Solution& solution) {
  using namespace hc::lab;
  const double deadline = CoinGetTimeOfDay() + programme.seconds;
  OsiClpSolverInterface linear;
  load(linear, programme);
  linear.getModelPtr()->setMaximumWallSeconds(std::max(0.0, deadline - CoinGetTimeOfDay()));
  linear.resolve();
  if (!linear.isProvenOptimal()) return;
  solution.bound = linear.getObjValue();
  search(linear, programme, deadline, solution);
}
