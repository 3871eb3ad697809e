#pragma once

#include "overlay/config/testbed.hpp"

namespace hc::client {

/// The testbed that running nodes describe: a node that stands alone, or all the replicas of a cluster. It
/// asks the first of the seed's nodes that answers, and every node of the result has that one's admin
/// address. The sites have no real servers. Throws Error if no node answers.
config::Testbed discover(const config::Testbed& seed, Duration patience = std::chrono::seconds(10));

}  // namespace hc::client
