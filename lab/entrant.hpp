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
  /// Tells this row of the results from the other rows of its point.
  std::string label;
  std::vector<Injection> sends;
  /// The eviction is belady, which runs as the eviction `weight` with weights from Foresight.
  bool foresees = false;
  /// The program has the hooks of an eviction, and none that places pages.
  bool only_evicts = false;
  /// Whether the heuristic or the eviction reads the further numbers of a trace, and wants every request.
  bool reads_columns = false;
  bool wants_every_request = false;
};

/// From the settings "no_limits" and "limits.*". Throws Error.
ee::Limits limits_from(const Options& settings);

ee::CodePtr with_parameters(const ee::Code& code, ee::Parameters parameters);
/// An entrant with the name and the eviction that the program declares. Throws Error if the program does not
/// load.
Entrant entrant_for(const ee::CodePtr& code, const ee::Limits& limits = {});

/// The settings "parameters.*" go to each heuristic and eviction that has a parameter of that name, and it is
/// an error if none has. A contender's own value gives way only to a flag. Throws Error.
std::vector<Entrant> prepare_entrants(const std::vector<Contender>& contenders, const Options& settings);

}  // namespace hc::lab
