// The conversions of a node's status.
#pragma once

#include "overlay/status/status.hpp"
#include "released/core/values.hpp"
#include "released/include/overlay/mesh/status.hpp"

namespace hopcache::boundary {

HOPCACHE_CONVERT_BOTH_WAYS(mesh::Measures, hc::mesh::Measures, hops, traffic, delivery_cost, holding_cost)
HOPCACHE_CONVERT_BOTH_WAYS(mesh::HeuristicStatus, hc::status::HeuristicStatus, name, fingerprint, parameters,
                           faults, disabled, last_fault)
HOPCACHE_CONVERT_BOTH_WAYS(mesh::Status, hc::status::Status, name, error, pid, heuristic, sites, deployment,
                           superseded, cache_installed, eviction, objects, bytes, capacity, neighbours,
                           routes, received, measures, transfers, buffered, counters)

}  // namespace hopcache::boundary
