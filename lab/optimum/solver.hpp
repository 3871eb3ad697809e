// What the lab and lib/hopcache/solver.so say to each other.
#pragma once

#include <limits>
#include <vector>

namespace hc::lab {

/// Minimise the variables' cost. Each variable lies between 0 and 1, and each row's sum is at most its limit.
struct Programme {
  struct Term {
    int row = 0;
    int variable = 0;
    double factor = 0;
  };

  std::vector<double> costs;
  /// The variables that must be 0 or 1.
  std::vector<int> binary;
  std::vector<double> limits;
  std::vector<Term> terms;
  /// Feasible values for the variables.
  std::vector<double> start;
  double seconds = 0;
};

struct Solution {
  /// The best values found, within the solver's tolerances. Empty if none were found.
  std::vector<double> values;
  /// No values cost less.
  double bound = -std::numeric_limits<double>::infinity();
  bool proven = false;
};

/// Opens the module when first called, and lets one thread into the module at a time. Throws Error.
Solution solve(const Programme& programme);

}  // namespace hc::lab

/// The module's one symbol. It prints nothing, and is not thread-safe.
extern "C" [[gnu::visibility("default")]] void hopcache_solve(const hc::lab::Programme& programme,
                                                              hc::lab::Solution& solution);
