#pragma once

#include <string>
#include <vector>

#include "capsules/shipped.hpp"
#include "ee/limits.hpp"
#include "lab/scenario.hpp"

namespace hc::lab {

/// A Contender at one point of a sweep, with its files read and checked.
struct Entrant {
  ee::CodePtr code;
  capsules::EvictionSetup eviction;
  std::string name;
  std::string eviction_name;
  /// Tells it from the others of its point.
  std::string label;
  std::vector<Injection> sends;
  /// For belady, which is the eviction `weight` with weights from the future.
  bool foresees = false;
  /// The heuristic has the hooks of an eviction.
  bool only_evicts = false;
};

ee::CodePtr with_parameters(const ee::Code& code, ee::Parameters parameters);
/// The program by itself, under its own name and eviction. Throws Error if it does not load.
Entrant entrant_for(const ee::CodePtr& code);

/// The settings "parameters.*" go to each heuristic and eviction that has a parameter of that name, and it is
/// an error if none has. A contender's own value gives way only to a flag. Throws Error.
std::vector<Entrant> prepare_entrants(const std::vector<Contender>& contenders, const Options& settings);

}  // namespace hc::lab
