#include "lab/sim/fabric.hpp"

#include <cmath>
#include <numeric>

#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/node.hpp"

namespace hopcache::lab {

/// In a larger network, nodes share a program's sandbox.
constexpr std::size_t kMostUnshared = 100;

/// One end of a link. It has its own copy of all that sending needs, to spare the processor's cache.
class Fabric::Port final : public mesh::Link {
 public:
  void send(ee::Envelope&& envelope) override {
    if (far_face == ee::FaceId::none) return early.push_back(std::move(envelope));
    if (fabric->experiment_.request_size != 0 || fabric->experiment_.satellite)
      fabric->account(*this, envelope);
    Time leaves = fabric->wire_time_;
    auto* data = std::get_if<ee::Data>(&envelope.capsule);
    if (data != nullptr && bandwidth_mbps > 0) {
      if (!fabric->experiment_.sequential) leaves = std::max(leaves, busy_until);
      busy_until = leaves +=
          Duration(std::llround(8 * static_cast<double>(data->body.size()) / bandwidth_mbps));
    }
    if (data != nullptr && fabric->experiment_.sequential) data->held = leaves + delay - fabric->now();
    fabric->post(leaves + delay, far_node, far_face, std::move(envelope));
  }
  void send_advert(const mesh::Advert& /*advert*/) override {}  // all nodes share one map

  Fabric* fabric = nullptr;
  /// None until both ends are up.
  ee::FaceId far_face = ee::FaceId::none;
  NodeIndex far_node = 0;
  Duration delay{};
  double bandwidth_mbps = 0;
  /// When the bodies that are queued will have left.
  Time busy_until;
  ee::FaceId face = ee::FaceId::none;
  std::size_t link = 0;
  /// What was sent before the far end had a face.
  std::vector<ee::Envelope> early;
};

struct Fabric::Wire {
  /// At Link::a and at Link::b.
  std::array<Port, 2> ends;
  bool cut = false;
  bool up = false;
};

/// A face that hands each capsule to a function.
struct LocalFace final : ee::Face {
  void send(ee::Envelope&& envelope) override { handler(std::move(envelope)); }

  std::function<void(ee::Envelope&&)> handler;
  ee::FaceId face = ee::FaceId::none;
};

struct Fabric::Member {
  Member(const Clock& clock, ee::Journal::Sink sink) : journal(clock, std::move(sink), ee::Level::warning) {}

  LocalFace client;
  /// Empty while it is down.
  std::optional<mesh::Node> node;
  ee::Journal journal;
  LocalFace server;
  /// What its earlier lives did, beyond the journal.
  mesh::Measures earlier;
  /// What the experiment adds to the traffic that the node counts, or takes from it.
  double more_traffic = 0;
  Cooperation cooperation;
};

Fabric::Fabric(const Experiment& experiment, const Entrant& entrant, Surroundings surroundings)
    : experiment_(experiment),
      entrant_(entrant),
      surroundings_(std::move(surroundings)),
      random_(experiment.seed),
      map_(experiment.layout.map()),
      wires_(experiment.layout.network.links.size()),
      earlier_bytes_(wires_.size()),
      lives_(experiment.layout.network.nodes.size()) {
  const auto note_fault = [this](ee::Level /*level*/, std::string_view line) {
    constexpr std::string_view kFault = "hook_faults: ";
    if (first_fault_.empty() && line.starts_with(kFault)) first_fault_ = line.substr(kFault.size());
  };
  for (NodeIndex node = 0; node < experiment.layout.network.nodes.size(); ++node) {
    members_.push_back(std::make_unique<Member>(clock_, note_fault));
    start(node);
  }
  for (NodeIndex node = 0; node < members_.size(); ++node) advertise(node);
  std::vector<std::size_t> all(wires_.size());
  std::iota(all.begin(), all.end(), 0);
  rewire(all);
  while (step(false)) {
  }
}

Fabric::~Fabric() = default;

void Fabric::start(NodeIndex node) {
  Member& member = *members_[node];
  const Layout& layout = experiment_.layout;
  ++lives_[node];
  member.node.emplace(
      mesh::NodeSetup{
          .name = layout.network.nodes[node].name,
          .heuristic = entrant_.sends.empty() ? entrant_.code : capsules::read_program("none"),
          .cache = {experiment_.capacities[node], entrant_.eviction, experiment_.measure},
          .is_edge = layout.is_client[node],
          .limits = experiment_.limits,
          .given_map = map_,
          .shared_sandboxes = layout.network.nodes.size() > kMostUnshared ? &sandboxes_ : nullptr},
      clock_, random_, member.journal);
  member.client.handler = [this, node](ee::Envelope&& answer) { on_client_capsule(node, std::move(answer)); };
  member.server.handler = [this, node](ee::Envelope&& asked) {
    const auto* request = std::get_if<ee::Request>(&asked.capsule);
    if (request == nullptr) return;
    post(wire_time_, node, members_[node]->server.face,
         {surroundings_.server(*request->http), asked.transfer, ee::Direction::towards_client});
  };
  if (layout.is_client[node] || !entrant_.sends.empty())
    member.client.face = member.node->attach(member.client, ee::FaceKind::application);
  if (layout.is_origin(node)) member.server.face = member.node->attach(member.server, ee::FaceKind::server);
}

void Fabric::on_client_capsule(NodeIndex node, ee::Envelope&& envelope) {
  Member& member = *members_[node];
  if (envelope.transfer != ee::TransferId::none)
    return surroundings_.client(envelope.transfer, envelope.capsule);
  if (const auto* wanted = std::get_if<ee::CodeRequest>(&envelope.capsule))
    post(wire_time_, node, member.client.face, {ee::CodeReply{wanted->program, entrant_.code}});
  if (const auto* delivery = std::get_if<ee::Custom>(&envelope.capsule)) {
    member.cooperation.deliveries += delivery->fault.empty() ? 1U : 0U;
    if (first_fault_.empty()) first_fault_ = delivery->fault;
  }
}

void Fabric::advertise(NodeIndex node) {
  mesh::Advert advert = experiment_.layout.advert(
      node, [&](std::size_t link) { return members_[node]->node && !wires_[link].cut; });
  advert.can_cache = experiment_.capacities[node] > 0;
  for (mesh::AnnouncedSite& site : advert.sites) site.policy = experiment_.policy;
  map_->set(std::move(advert));
}

/// Corrects what the node at the far end will count for a capsule.
void Fabric::account(const Port& port, const ee::Envelope& envelope) {
  Member& receiver = *members_[port.far_node];
  const Network::Link& link = experiment_.layout.network.links[port.link];
  if (std::holds_alternative<ee::Request>(envelope.capsule)) {
    receiver.more_traffic += static_cast<double>(experiment_.request_size) * link.cost;
    earlier_bytes_[port.link] += experiment_.request_size;
  }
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
    port.far_node = nodes.at(1 - side);
    port.link = static_cast<std::size_t>(&wire - wires_.data());
    port.delay = link.delay;
    port.bandwidth_mbps = link.bandwidth_mbps;
    port.face = members_[nodes.at(side)]->node->add_neighbour(
        port, {experiment_.layout.network.nodes[port.far_node].name, link.cost, link.delay});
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

// A thousand nodes do not fit in the processor's cache, and waiting for memory is most of a large run.
void Fabric::expect(NodeIndex node) const {
  if (members_.size() <= kMostUnshared) return;
  constexpr std::size_t kLine = 64;
  constexpr std::size_t kBusyCounters = 4 * kLine;
  const char* start = reinterpret_cast<const char*>(members_[node].get());
  for (std::size_t offset = 0; offset < sizeof(LocalFace) + sizeof(mesh::Node) + kBusyCounters;
       offset += kLine) {
    __builtin_prefetch(start + offset);
  }
}

void Fabric::post(Time when, NodeIndex to, ee::FaceId face, ee::Envelope&& envelope) {
  if (free_parcels_.empty()) {
    free_parcels_.push_back(parcels_.size());
    parcels_.emplace_back();
  }
  Parcel& parcel = parcels_[free_parcels_.back()];
  parcel.envelope = std::move(envelope);
  parcel.to = to;
  parcel.face = face;
  parcel.life = lives_[to];
  expect(to);
  due_.push({when, parcels_posted_++, free_parcels_.back()});
  free_parcels_.pop_back();
}

bool Fabric::step(bool with_timers, Time limit) {
  const bool timer_is_next =
      due_.empty() || (!experiment_.sequential && clock_.next_call() <= due_.top().when);
  if (timer_is_next) {
    if ((due_.empty() && !with_timers) || clock_.next_call() > limit || clock_.next_call() == Time::max())
      return false;
    wire_time_ = clock_.next_call();
    return clock_.step();
  }
  const Due next = due_.top();
  if (!experiment_.sequential) {
    if (next.when > limit) return false;
    clock_.advance_to(next.when);
  }
  due_.pop();
  ++parcels_taken_;
  wire_time_ = next.when;
  Parcel parcel = std::move(parcels_[next.parcel]);
  free_parcels_.push_back(next.parcel);
  Member& member = *members_[parcel.to];
  if (member.node && lives_[parcel.to] == parcel.life)
    member.node->receive(parcel.face, std::move(parcel.envelope));
  return true;
}

void Fabric::run_until(Time when) {
  while (step(true, when)) {
  }
  clock_.advance_to(when);
  wire_time_ = when;
}

bool Fabric::inject(NodeIndex client, ee::TransferId id, const http::RequestPtr& request) {
  Member& member = *members_[client];
  if (member.node) member.node->receive(member.client.face, {ee::Request{.http = request}, id});
  return member.node.has_value();
}

void Fabric::set_node(NodeIndex node, bool up) {
  Member& member = *members_[node];
  const Layout& layout = experiment_.layout;
  if (up == (member.node.has_value())) return;
  if (up) {
    start(node);
  } else {
    NodeTotals so_far;
    add_totals(member, so_far);
    member.earlier = so_far.measures;
    member.more_traffic = 0;
    add_received(node, earlier_bytes_);
    member.node.reset();
  }
  advertise(node);
  rewire(layout.links_at[node]);
}

void Fabric::set_link(std::size_t link, bool up) {
  wires_[link].cut = !up;
  const Network::Link& ends = experiment_.layout.network.links[link];
  for (const NodeIndex node : {ends.a, ends.b}) advertise(node);
  rewire({link});
}

void Fabric::load(const ee::CodePtr& code) {
  for (const NodeIndex origin : experiment_.layout.origins) {
    if (!members_[origin]->node) continue;
    ee::Heuristics& heuristics = members_[origin]->node->heuristics();
    heuristics.check(code);
    return heuristics.adopt({heuristics.deployment().version + 1, {{{"", code->fingerprint()}}}},
                            ee::FaceId::none);
  }
}

void Fabric::send(NodeIndex via, ee::Custom capsule) {
  capsule.program = entrant_.code->fingerprint();
  if (Member& member = *members_[via]; member.node)
    member.node->receive(member.client.face, {std::move(capsule)});
}

void Fabric::change(std::uint32_t site, const std::string& key) {
  if (auto& origin = members_[experiment_.layout.origins[site]]->node)
    origin->on_change(Layout::site_name(site), key);
}

void Fabric::purge(std::uint32_t site, ee::Purge purge) {
  if (auto& origin = members_[experiment_.layout.origins[site]]->node) origin->purge(std::move(purge));
}

void Fabric::add_totals(Member& member, NodeTotals& sum) {
  using ee::Counter;
  sum += {member.journal[Counter::requests], member.journal[Counter::hits],
          member.journal[Counter::server_requests], member.earlier, member.cooperation};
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
