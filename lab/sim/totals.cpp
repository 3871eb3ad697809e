// What the Fabric's nodes have counted, over all their lives.
#include "lab/sim/fabric_parts.hpp"

namespace hc::lab {

void Fabric::add_totals(Member& member, NodeTotals& sum) {
  using ee::Counter;
  sum += {member.counters[Counter::requests],
          member.counters[Counter::hits],
          member.counters[Counter::server_requests],
          member.earlier,
          member.cooperation,
          member.counters[Counter::hook_faults],
          member.counters[Counter::programs_disabled]};
  sum +=
      {.measures = {.traffic = member.more_traffic},
       .cooperation = {member.counters[Counter::sibling_hits], member.counters[Counter::false_hits],
                       member.counters[Counter::forwards_looped], member.counters[Counter::forwards_failed],
                       member.counters[Counter::budget_spent], member.counters[Counter::deliveries_unheard]}};
  if (member.node) {
    sum += {.measures = member.node->measures(),
            .objects = member.node->cache().objects(),
            .bytes = member.node->cache().used()};
  }
  sum.measures.hops = member.counters[Counter::responses_received];  // the counters outlast the node's lives
}

void Fabric::add_received(NodeIndex node, std::vector<ByteCount>& by_link) const {
  if (members_[node]->node)
    experiment_.layout.add_to_links(node, members_[node]->node->context().faces.received(), by_link);
}

Totals Fabric::totals() {
  Totals result{.link_bytes = earlier_bytes_, .observed = observations_.by_name()};
  for (NodeIndex node = 0; node < members_.size(); ++node) {
    add_totals(*members_[node], result.nodes.emplace_back());
    add_received(node, result.link_bytes);
  }
  return result;
}

std::uint64_t Fabric::faults() const {
  std::uint64_t sum = 0;
  for (const auto& member : members_) sum += member->counters[ee::Counter::hook_faults];
  return sum;
}

}  // namespace hc::lab
