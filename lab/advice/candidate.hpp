#pragma once

#include <string>
#include <vector>

#include "lab/entrant.hpp"

namespace hc::lab {

/// A heuristic with its parameters and an eviction, as `hopcache load` can put them in force.
struct Candidate {
  /// `source` is a shipped name or a path, and empty for code that only the nodes have. Throws Error.
  Candidate(ee::CodePtr code, std::string source);

  Candidate with_eviction(std::string_view eviction) const;
  /// The heuristic sets the weights by which pages are evicted, so no other eviction would do.
  bool needs_its_eviction() const { return own_eviction_ == "weight"; }
  /// The arguments of the `hopcache load` that puts the candidate in force, but for --testbed. Empty without
  /// a source.
  std::vector<std::string> load_arguments() const;
  bool operator==(const Candidate& other) const {
    return entrant.code->fingerprint() == other.entrant.code->fingerprint();
  }

  Entrant entrant;

 private:
  std::string source_;
  std::string own_eviction_;
};

/// Each shipped heuristic that keeps pages, with its own eviction.
const std::vector<Candidate>& shipped_candidates();

}  // namespace hc::lab
