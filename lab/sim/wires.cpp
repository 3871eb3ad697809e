// The Fabric's links: their delay and bandwidth, and their coming and going.
#include <cmath>

#include "lab/sim/fabric_parts.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::lab {

void Fabric::Port::send(ee::Envelope&& envelope) {
  if (far_face == ee::FaceId::none) return early.push_back(std::move(envelope));
  if (fabric->experiment_.request_size != 0 || fabric->experiment_.satellite)
    fabric->account(*this, envelope);
  if (fabric->walker_ && envelope.transfer != ee::TransferId::none) throw NeedsTransfers();
  if (emulation) return send_emulated(std::move(envelope));
  const Time arrival = arrival_of(std::get_if<ee::Data>(&envelope.capsule));
  fabric->post(arrival, far_node, far_face, std::move(envelope));
}

Time Fabric::Port::arrival_of(ee::Data* data) {
  Time leaves = fabric->wire_time_;
  if (data != nullptr && bandwidth_mbps > 0) {
    if (!fabric->experiment_.sequential) leaves = std::max(leaves, busy_until);
    busy_until = leaves +=
        Duration(std::llround(8 * static_cast<double>(data->body.size()) / bandwidth_mbps));
  }
  if (data != nullptr && fabric->experiment_.sequential) data->held = leaves + delay - fabric->now();
  return leaves + delay;
}

void Fabric::account_for_request(const Port& port) {
  members_[port.far_node]->more_traffic +=
      static_cast<double>(experiment_.request_size) * experiment_.layout.network.links[port.link].cost;
  earlier_bytes_[port.link] += experiment_.request_size;
}

/// Corrects what the node at the far end will count for a capsule.
void Fabric::account(const Port& port, const ee::Envelope& envelope) {
  Member& receiver = *members_[port.far_node];
  const Network::Link& link = experiment_.layout.network.links[port.link];
  if (std::holds_alternative<ee::Request>(envelope.capsule)) account_for_request(port);
  if (!experiment_.satellite || !ee::is_offered(envelope.transfer)) return;
  const ByteCount bytes = mesh::traffic_of(envelope);
  receiver.more_traffic -= static_cast<double>(bytes) * link.cost;
  earlier_bytes_[port.link] -= bytes;  // unsigned, and made up for by what the node counts
  // The copies that leave the answering node together are one transmission.
  const auto* data = std::get_if<ee::Data>(&envelope.capsule);
  const bool is_first = data != nullptr && data->hops == 0;
  if (is_first && std::exchange(latest_uplink_, parcels_taken_) != parcels_taken_)
    receiver.cooperation.satellite_bytes += data->body.size();
}

bool Fabric::should_be_up(std::size_t link) const {
  const Network::Link& ends = experiment_.layout.network.links[link];
  return !wires_[link].cut && members_[ends.a]->node && members_[ends.b]->node;
}

void Fabric::rewire(const std::vector<std::size_t>& links) {
  for (const std::size_t place : links) {
    Wire& wire = wires_[place];
    if (std::exchange(wire.up, should_be_up(place)) == wire.up) continue;
    const Network::Link& link = experiment_.layout.network.links[place];
    if (wire.up) {
      connect(wire, link);
      continue;
    }
    if (auto& node = members_[link.a]->node) node->detach(wire.ends[0].face);
    if (auto& node = members_[link.b]->node) node->detach(wire.ends[1].face);
  }
}

void Fabric::connect(Wire& wire, const Network::Link& link) {
  const std::array nodes{link.a, link.b};
  for (std::size_t side = 0; side < 2; ++side) {
    Port& port = wire.ends.at(side) = Port();
    port.fabric = this;
    port.far_end = &wire.ends.at(1 - side);
    port.far_node = nodes.at(1 - side);
    port.link = static_cast<std::size_t>(&wire - wires_.data());
    const mesh::Duplex conditions = side == 0 ? link.conditions() : link.conditions().reversed();
    port.delay = conditions.out.delay;
    port.bandwidth_mbps = conditions.out.mbps;
    if (conditions.out.loss == 0 && !(experiment_.is_paced && link.is_narrow())) continue;
    const std::uint64_t seed = quick_hash(std::to_string(2 * port.link + side), experiment_.seed);
    port.emulation = std::make_unique<Port::Emulation>(mesh::EmulatedLink(conditions, seed));
    if (experiment_.is_paced) port.emulation->window.emplace(conditions);
  }
  for (std::size_t side = 0; side < 2; ++side) {
    Port& port = wire.ends.at(side);
    port.face = members_[nodes.at(side)]->node->add_neighbour(
        port, {experiment_.layout.network.nodes[port.far_node].name, link.cost, link.mean_delay()});
  }
  for (std::size_t side = 0; side < 2; ++side) {
    Port& port = wire.ends.at(side);
    port.far_face = wire.ends.at(1 - side).face;
    for (ee::Envelope& envelope : std::exchange(port.early, {})) {
      // All start with the same heuristic, and a run is not charged for their saying so.
      const auto* deployment = std::get_if<ee::Deployment>(&envelope.capsule);
      if (deployment == nullptr || deployment->version > 0) port.send(std::move(envelope));
    }
  }
}

void Fabric::set_link(std::size_t link, bool up) {
  wires_[link].cut = !up;
  const Network::Link& ends = experiment_.layout.network.links[link];
  for (const NodeIndex node : {ends.a, ends.b}) advertise(node);
  rewire({link});
}

}  // namespace hc::lab
