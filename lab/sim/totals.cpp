// What the Fabric's nodes have counted, over all their lives.
#include "lab/sim/fabric_parts.hpp"

namespace hopcache::lab {

void Fabric::add_totals(Member& member, NodeTotals& sum) {
  using ee::Counter;
  sum += {member.journal[Counter::requests],
          member.journal[Counter::hits],
          member.journal[Counter::server_requests],
          member.earlier,
          member.cooperation,
          member.journal[Counter::hook_faults],
          member.journal[Counter::programs_disabled]};
  sum += {.measures = {.traffic = member.more_traffic},
          .cooperation = {member.journal[Counter::sibling_hits], member.journal[Counter::false_hits]}};
  if (member.node) {
    sum += {.measures = member.node->measures(),
            .objects = member.node->holdings().objects(),
            .bytes = member.node->holdings().used()};
  }
  sum.measures.hops = member.journal[Counter::responses_received];  // the journal outlasts the node's lives
}

void Fabric::add_received(NodeIndex node, std::vector<ByteCount>& by_link) const {
  if (members_[node]->node)
    experiment_.layout.add_to_links(node, members_[node]->node->context().faces.received(), by_link);
}

Totals Fabric::totals() {
  Totals result{.link_bytes = earlier_bytes_};
  for (NodeIndex node = 0; node < members_.size(); ++node) {
    add_totals(*members_[node], result.nodes.emplace_back());
    add_received(node, result.link_bytes);
  }
  return result;
}

std::uint64_t Fabric::faults() const {
  std::uint64_t sum = 0;
  for (const auto& member : members_) sum += member->journal[ee::Counter::hook_faults];
  return sum;
}

}  // namespace hopcache::lab
