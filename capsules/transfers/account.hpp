#pragma once

#include "capsules/transfers/fetch.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// Adds a node's hop to the answer to a traced request, with the sentences that `hopcache explain` prints.
/// `fetch` is null if the node has answered by itself.
void add_hop(const ee::Context& context, ByteCount capacity, Reader& reader, const Fetch* fetch,
             ee::Role role, bool is_in_slices, ee::Data& data);

}  // namespace hc::capsules
