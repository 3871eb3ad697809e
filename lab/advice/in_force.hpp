#pragma once

#include <span>

#include "lab/advice/candidate.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::lab {

/// The heuristic that the nodes run, or the testbed file's if no node can be reached. Adds a note for each
/// node that is out of reach, and for every other assumption. Throws Error.
Candidate candidate_in_force(const config::Testbed& testbed, std::span<const Candidate> given,
                             std::vector<std::string>& notes);

}  // namespace hc::lab
