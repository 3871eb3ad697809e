#pragma once

#include <span>

#include "lab/advice/candidate.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::lab {

/// The heuristic that the nodes run, or the testbed file's if none can be reached. It adds a note for each
/// node that is out of reach, and for whatever else it has to assume. Throws Error.
Candidate candidate_in_force(const config::Testbed& testbed, std::span<const Candidate> given,
                             std::vector<std::string>& notes);

}  // namespace hc::lab
