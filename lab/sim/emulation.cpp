// The Fabric's links that lose packets, or that carry bodies piece by piece as live links do.
#include "lab/sim/fabric_parts.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::lab {
namespace {

/// About what a frame has beside its traffic, unless it carries the head of a request or a response.
constexpr ByteCount kFraming = 20;

}  // namespace

ByteCount Fabric::Port::turn() const {
  if (!emulation || !emulation->window) return ee::kWholeBody;
  return emulation->is_congested ? 0 : emulation->window->turn();
}

ByteCount Fabric::Port::window() const {
  const Emulation* incoming = far_end->emulation.get();
  return incoming != nullptr && incoming->window ? incoming->window->transit() : 0;
}

void Fabric::Port::send_emulated(ee::Envelope&& envelope) {
  if (std::exchange(emulation->restarts, fabric->restarts_) != fabric->restarts_) emulation->link.empty();
  auto* data = std::get_if<ee::Data>(&envelope.capsule);
  const auto* body = std::get_if<ee::Body>(&envelope.capsule);
  const bool has_head = data != nullptr || std::holds_alternative<ee::Request>(envelope.capsule);
  const ByteCount size = mesh::traffic_of(envelope) + (has_head ? fabric->experiment_.head_size : kFraming);
  const auto arrival = emulation->link.carry(fabric->wire_time_, size, &envelope.capsule);
  if (!arrival) return fabric->members_[far_node]->counters.count(ee::Counter::capsules_lost);
  if (data != nullptr && fabric->experiment_.sequential) data->held = *arrival - fabric->now();
  const ByteCount bytes = body != nullptr ? body->bytes.size() : data != nullptr ? data->body.size() : 0;
  fabric->post(*arrival, far_node, far_face, std::move(envelope));

  std::optional<mesh::LinkWindow>& window = emulation->window;
  if (!window || bytes == 0) return;
  window->note_sent(bytes);
  if (window->wants_mark()) send_mark(*window);
  emulation->is_congested |= window->is_full();
  if (emulation->is_congested) window->note_held_up();
}

void Fabric::Port::send_mark(mesh::LinkWindow& window) {
  const Time now = fabric->wire_time_;
  const std::uint64_t mark = window.add_mark(now);
  const Time arrival = emulation->link.carry(now, kFraming, nullptr).value_or(now);
  Parcel& echo = fabric->post(arrival + far_end->delay, far_end->far_node, face, {});
  echo.echo = {this, mark};
}

void Fabric::Port::on_echo(std::uint64_t mark) {
  std::optional<mesh::LinkWindow>& window = emulation->window;
  if (!window) return;
  window->on_echo(mark, fabric->wire_time_);
  if (window->wants_mark()) send_mark(*window);
  if (!emulation->is_congested || window->is_full()) return;
  emulation->is_congested = false;
  if (auto& node = fabric->members_[far_end->far_node]->node) node->drained(face);
}

}  // namespace hc::lab
