#include "lab/sim/fabric.hpp"

#include <cmath>
#include <numeric>

#include "overlay/mesh/node.hpp"

namespace hopcache::lab {

/// A face that hands each capsule to a function.
class Fabric::Port final : public mesh::Link {
 public:
  void send(ee::Envelope&& envelope) override { handler(std::move(envelope)); }
  void send_advert(const mesh::Advert& /*advert*/) override {}  // all nodes share one map

  std::function<void(ee::Envelope&&)> handler;
  ee::FaceId face = ee::FaceId::none;
  /// For a link with a bandwidth: when the bodies that are queued will have left.
  Time busy_until;
};

struct Fabric::Member {
  Member(const Clock& clock, ee::Journal::Sink sink) : journal(clock, std::move(sink), ee::Level::warning) {}

  ee::Journal journal;
  /// Null while it is down.
  std::unique_ptr<mesh::Node> node;
  /// Counts its starts, since each numbers its faces anew.
  std::uint32_t life = 0;
  Port client;
  Port server;
  /// What its earlier lives did, beyond the journal.
  mesh::Measures earlier;
};

struct Fabric::Wire {
  /// At Link::a and at Link::b.
  std::array<Port, 2> ends;
  bool cut = false;
  bool up = false;
  ByteCount earlier_bytes = 0;
};

Fabric::Fabric(const Experiment& experiment, const Entrant& entrant, Surroundings surroundings)
    : experiment_(experiment),
      entrant_(entrant),
      surroundings_(std::move(surroundings)),
      random_(experiment.seed),
      map_(experiment.layout.map()),
      wires_(experiment.layout.network.links.size()) {
  const auto note_fault = [this](ee::Level /*level*/, std::string_view line) {
    constexpr std::string_view kFault = "hook_faults: ";
    if (first_fault_.empty() && line.starts_with(kFault)) first_fault_ = line.substr(kFault.size());
  };
  for (NodeIndex node = 0; node < experiment.layout.network.nodes.size(); ++node) {
    members_.push_back(std::make_unique<Member>(clock_, note_fault));
    start(node);
  }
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
  ++member.life;
  member.node = std::make_unique<mesh::Node>(
      mesh::NodeSetup{.name = layout.network.nodes[node].name,
                      .heuristic = entrant_.code,
                      .cache = {experiment_.capacities[node], entrant_.eviction, experiment_.measure},
                      .is_edge = layout.is_client[node],
                      .limits = experiment_.limits,
                      .given_map = map_},
      clock_, random_, member.journal);
  member.client.handler = [this](ee::Envelope&& answer) {
    surroundings_.client(answer.transfer, answer.capsule);
  };
  member.server.handler = [this, node](ee::Envelope&& asked) {
    const auto* request = std::get_if<ee::Request>(&asked.capsule);
    if (request == nullptr) return;
    post(wire_time_, node, members_[node]->server.face,
         {surroundings_.server(*request->http), asked.transfer, ee::Direction::towards_client});
  };
  if (layout.is_client[node])
    member.client.face = member.node->attach(member.client, ee::FaceKind::application);
  if (layout.is_origin(node)) member.server.face = member.node->attach(member.server, ee::FaceKind::server);
}

bool Fabric::should_be_up(std::size_t link) const {
  const Network::Link& ends = experiment_.layout.network.links[link];
  return !wires_[link].cut && members_[ends.a]->node && members_[ends.b]->node;
}

void Fabric::rewire(const std::vector<std::size_t>& links) {
  const Layout& layout = experiment_.layout;
  for (const std::size_t place : links) {
    Wire& wire = wires_[place];
    if (std::exchange(wire.up, should_be_up(place)) == wire.up) continue;
    const Network::Link& link = layout.network.links[place];
    const std::array nodes{link.a, link.b};
    for (std::size_t side = 0; side < 2; ++side) {
      Port& port = wire.ends.at(side);
      mesh::Node* node = members_[nodes.at(side)]->node.get();
      const NodeIndex other = nodes.at(1 - side);
      if (!wire.up) {
        if (node != nullptr) node->detach(port.face);
        continue;
      }
      // It announces its heuristic before the other end has a face, so that is done again below.
      port.handler = [](ee::Envelope&&) {};
      port.face = node->add_neighbour(port, {layout.network.nodes[other].name, link.cost, link.delay});
      port.handler = [this, &link, &port, &far = wire.ends.at(1 - side), other](ee::Envelope&& envelope) {
        Time leaves = wire_time_;
        if (const auto* data = std::get_if<ee::Data>(&envelope.capsule);
            data != nullptr && link.bandwidth_mbps > 0) {
          if (!experiment_.sequential) leaves = std::max(leaves, port.busy_until);
          port.busy_until = leaves +=
              Duration(std::llround(8 * static_cast<double>(data->body.size()) / link.bandwidth_mbps));
        }
        post(leaves + link.delay, other, far.face, std::move(envelope));
      };
    }
    for (std::size_t side = 0; side < 2 && wire.up; ++side) {
      ee::Heuristics& heuristics = members_[nodes.at(side)]->node->heuristics();
      if (heuristics.deployment().version > 0) heuristics.announce_to(wire.ends.at(side).face);
    }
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
  parcel.life = members_[to]->life;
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
  wire_time_ = next.when;
  Parcel parcel = std::move(parcels_[next.parcel]);
  free_parcels_.push_back(next.parcel);
  const Member& member = *members_[parcel.to];
  if (member.node && member.life == parcel.life)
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
  const Member& member = *members_[client];
  if (member.node) member.node->receive(member.client.face, {ee::Request{.http = request}, id});
  return member.node != nullptr;
}

void Fabric::set_node(NodeIndex node, bool up) {
  Member& member = *members_[node];
  const Layout& layout = experiment_.layout;
  if (up == (member.node != nullptr)) return;
  if (up) {
    start(node);
  } else {
    NodeTotals so_far;
    add_totals(member, so_far);
    member.earlier = so_far.measures;
    for (const std::size_t link : layout.links_at[node]) {
      const Network::Link& ends = layout.network.links[link];
      wires_[link].earlier_bytes += received(node, ends.a == node ? ends.b : ends.a);
    }
    member.node.reset();
  }
  map_->set(layout.advert(node, [&](std::size_t link) { return up && !wires_[link].cut; }));
  rewire(layout.links_at[node]);
}

void Fabric::set_link(std::size_t link, bool up) {
  wires_[link].cut = !up;
  const Network::Link& ends = experiment_.layout.network.links[link];
  for (const NodeIndex node : {ends.a, ends.b}) {
    map_->set(experiment_.layout.advert(
        node, [&](std::size_t other) { return members_[node]->node && !wires_[other].cut; }));
  }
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

void Fabric::add_totals(Member& member, NodeTotals& sum) {
  using ee::Counter;
  sum += {member.journal[Counter::requests], member.journal[Counter::hits],
          member.journal[Counter::server_requests], member.earlier};
  if (member.node) {
    sum += {.measures = member.node->measures(),
            .objects = member.node->holdings().objects(),
            .bytes = member.node->holdings().used()};
  }
  sum.measures.hops = member.journal[Counter::responses_received];  // the journal outlasts the node's lives
}

ByteCount Fabric::received(NodeIndex at, NodeIndex from) const {
  if (!members_[at]->node) return 0;
  const auto& by_name = members_[at]->node->received();
  const auto found = by_name.find(experiment_.layout.network.nodes[from].name);
  return found == by_name.end() ? 0 : found->second;
}

Totals Fabric::totals() {
  Totals result;
  for (const auto& member : members_) add_totals(*member, result.nodes.emplace_back());
  for (std::size_t place = 0; place < wires_.size(); ++place) {
    const Network::Link& link = experiment_.layout.network.links[place];
    result.link_bytes.push_back(wires_[place].earlier_bytes + received(link.a, link.b) +
                                received(link.b, link.a));
  }
  return result;
}

std::uint64_t Fabric::faults() const {
  std::uint64_t sum = 0;
  for (const auto& member : members_) sum += member->journal[ee::Counter::hook_faults];
  return sum;
}

}  // namespace hopcache::lab
