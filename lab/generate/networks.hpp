// The generators that load_network chooses between. Each reads its own options, and throws Error for a bad or
// unknown one.
#pragma once

#include "lab/network.hpp"
#include "lab/option_reader.hpp"

namespace hc::lab {

Network generate_tree(OptionReader& options);
Network generate_random_tree(OptionReader& options);
Network generate_preferential(OptionReader& options);
Network generate_path(OptionReader& options);
Network generate_ring(OptionReader& options);
Network generate_grid(OptionReader& options);
Network generate_cluster(OptionReader& options);
Network generate_tiers(OptionReader& options);

/// Makes a cluster of a network that has only nodes.
void link_replicas(Network& network, Duration delay = std::chrono::microseconds(100));

}  // namespace hc::lab
