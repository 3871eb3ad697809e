// A testbed's nodes, simulated.
#pragma once

#include "lab/experiment.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::lab {

/// The experiment whose nodes are like the testbed's, under the requests that `settings` gives. For a
/// cluster, or a node without a file, those are `replicas` equal replicas. Throws Error.
Experiment stand_in_for(const config::Testbed& testbed, Options settings, std::size_t replicas);
/// The mean size of the nodes' caches, or of their disks where they have any.
ByteCount mean_room_of(const config::Testbed& testbed);

/// Simulates a few busy pages, and returns a warning if the testbed has caches and its heuristic uses none of
/// them. Otherwise empty.
std::string warn_if_nothing_is_kept(const config::Testbed& testbed);

}  // namespace hc::lab
