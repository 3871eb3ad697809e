// The Fabric's nodes, and the order of events.
#include "lab/sim/fabric.hpp"

#include <numeric>

#include "base/prefetch.hpp"
#include "lab/sim/fabric_parts.hpp"
#include "lab/sim/walker.hpp"

namespace hc::lab {

/// In a larger network, nodes share a program's sandbox.
constexpr std::size_t kMostUnshared = 100;

Fabric::Fabric(const Experiment& experiment, const Entrant& entrant, Surroundings surroundings,
               Commentary& commentary)
    : experiment_(experiment),
      entrant_(entrant),
      surroundings_(std::move(surroundings)),
      commentary_(commentary),
      random_(experiment.seed),
      map_(experiment.layout.map()),
      wires_(experiment.layout.network.links.size()),
      earlier_bytes_(wires_.size()),
      lives_(experiment.layout.network.nodes.size()) {
  for (NodeIndex node = 0; node < experiment.layout.network.nodes.size(); ++node) {
    members_.push_back(std::make_unique<Member>(clock_));
    commentary.watch(node, members_.back()->counters);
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
  const capsules::EvictionSetup& own = layout.network.nodes[node].eviction;
  const bool has_own = layout.is_live && (!own.name.empty() || own.program);
  // At the first start all links come up.
  std::set<ee::NodeName, std::less<>> neighbours;
  for (const std::size_t link : layout.links_at[node]) {
    const Network::Link& ends = layout.network.links[link];
    if (lives_[node] != 0) neighbours.insert(layout.network.nodes[ends.a == node ? ends.b : ends.a].name);
  }
  ++lives_[node];
  member.node.emplace(
      mesh::NodeSetup{.name = layout.network.nodes[node].name,
                      .heuristic = entrant_.sends.empty() ? entrant_.code : capsules::read_program("none"),
                      .cache = {experiment_.capacities[node],
                                has_own ? own : entrant_.eviction,
                                experiment_.measure,
                                experiment_.slices,
                                {},
                                experiment_.every_request},
                      .is_edge = layout.is_client[node],
                      .limits = experiment_.limits,
                      .given_map = map_,
                      .shared_sandboxes = layout.network.nodes.size() > kMostUnshared ? &sandboxes_ : nullptr,
                      .is_replica = layout.network.is_cluster,
                      .observations = &observations_,
                      .neighbours = std::move(neighbours)},
      clock_, random_, member.counters);
  member.node->enter(mesh::Node::Stage::owning);
  member.client.handler = [this, node](ee::Envelope&& answer) { on_client_capsule(node, std::move(answer)); };
  member.server.handler = [this, node](ee::Envelope&& asked) {
    const auto* request = std::get_if<ee::Request>(&asked.capsule);
    if (request == nullptr) return;
    if (walker_) throw NeedsTransfers();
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
    if (commentary_.first_fault.empty()) commentary_.first_fault = delivery->fault;
  }
}

void Fabric::advertise(NodeIndex node) {
  mesh::Advert advert = experiment_.layout.advert(
      node, [&](std::size_t link) { return members_[node]->node && !wires_[link].cut; });
  advert.can_cache = experiment_.capacities[node] > 0;
  if (auto& replica = members_[node]->node; experiment_.layout.network.is_cluster) {
    const ByteCount room = experiment_.capacities[node];
    advert.share = {room, replica && room != 0
                              ? static_cast<double>(replica->cache().used()) / static_cast<double>(room)
                              : 0};
  }
  for (mesh::AdvertisedSite& site : advert.sites) site.policy = experiment_.policy;
  map_->set(std::move(advert));
}

// A thousand nodes do not fit in the processor's cache, and waiting for memory is most of a large run.
void Fabric::expect(NodeIndex node) const {
  if (members_.size() <= kMostUnshared) return;
  constexpr std::size_t kLine = 64;
  constexpr std::size_t kBusyCounters = 4 * kLine;
  const char* start = reinterpret_cast<const char*>(members_[node].get());
  for (std::size_t offset = 0; offset < sizeof(LocalFace) + sizeof(mesh::Node) + kBusyCounters;
       offset += kLine) {
    fetch_ahead(start + offset);
  }
}

Fabric::Parcel& Fabric::post(Time when, NodeIndex to, ee::FaceId face, ee::Envelope&& envelope) {
  if (free_parcels_.empty()) free_parcels_.push_back(&parcels_.emplace_back());
  Parcel& parcel = *free_parcels_.back();
  // Cheaper than assignment, which has a case for each pair of capsule types.
  std::destroy_at(&parcel.envelope);
  std::construct_at(&parcel.envelope, std::move(envelope));
  parcel.to = to;
  parcel.face = face;
  parcel.life = lives_[to];
  parcel.echo = {};
  expect(to);
  due_.push({when, parcels_posted_++, &parcel});
  free_parcels_.pop_back();
  return parcel;
}

bool Fabric::step(bool with_timers, Time limit) {
  const bool timer_is_next =
      due_.empty() || (!experiment_.sequential && clock_.next_call() <= due_.top().when);
  if (timer_is_next) {
    if ((due_.empty() && !with_timers) || clock_.next_call() > limit || clock_.next_call() == Time::max())
      return false;
    wire_time_ = clock_.next_call();
    restarts_ += experiment_.sequential ? 1 : 0;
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
  Parcel& parcel = *next.parcel;
  Member& member = *members_[parcel.to];
  if (member.node && lives_[parcel.to] == parcel.life) {
    const auto [port, mark] = parcel.echo;
    if (port == nullptr) member.node->receive(parcel.face, std::move(parcel.envelope));
    if (port != nullptr && port->face == parcel.face) port->on_echo(mark);
  }
  free_parcels_.push_back(&parcel);
  return true;
}

void Fabric::run_until(Time when) {
  while (step(true, when)) {
  }
  clock_.advance_to(when);
  wire_time_ = when;
  restarts_ += experiment_.sequential ? 1 : 0;
}

bool Fabric::inject(NodeIndex client, ee::TransferId id, const http::RequestPtr& request) {
  Member& member = *members_[client];
  if (member.node) member.node->receive(member.client.face, {ee::Request{.http = request}, id});
  return member.node.has_value();
}

const ee::Data& Fabric::walk(NodeIndex client, const http::RequestPtr& request) {
  if (!walker_) walker_ = std::make_unique<Walker>(*this);
  return walker_->walk(client, request);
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
  for (NodeIndex other = 0; other < members_.size(); ++other) {
    if (other == node || layout.network.is_cluster) advertise(other);  // replicas say how full they are
  }
  rewire(layout.links_at[node]);
}

mesh::Node* Fabric::origin_of(std::uint32_t site) {
  for (NodeIndex node = experiment_.layout.origins[site]; node < members_.size(); ++node) {
    if (auto& origin = members_[node]->node) return &*origin;
    if (!experiment_.layout.network.is_cluster) break;
  }
  return nullptr;
}

bool Fabric::load(const ee::CodePtr& code) {
  for (std::uint32_t site = 0; site < experiment_.layout.origins.size(); ++site) {
    mesh::Node* const origin = origin_of(site);
    if (origin == nullptr) continue;
    ee::Heuristics& heuristics = origin->heuristics();
    heuristics.check(code);
    const ee::Assignment everywhere{{{"", code->fingerprint()}}};
    heuristics.adopt({heuristics.deployment().version + 1, {everywhere}}, ee::FaceId::none);
    return true;
  }
  return false;
}

void Fabric::send(NodeIndex via, ee::Custom capsule) {
  capsule.program = entrant_.code->fingerprint();
  if (Member& member = *members_[via]; member.node)
    member.node->receive(member.client.face, {std::move(capsule)});
}

void Fabric::change(std::uint32_t site, const std::string& key) {
  if (mesh::Node* origin = origin_of(site))
    origin->transfers().coherence().on_change(Layout::site_name(site), key);
}

void Fabric::invalidate(const http::Request& request) {
  for (const auto& member : members_) {
    if (member->node && member->node->cache().objects() != 0)
      member->node->cache().invalidate_variant(request);
  }
}

void Fabric::weigh(NodeIndex node, std::string_view key, double weight) {
  if (auto& holder = members_[node]->node; holder && holder->cache().store() != nullptr)
    holder->cache().store()->weigh(key, weight);
}

void Fabric::purge(std::uint32_t site, ee::Purge purge) {
  if (mesh::Node* origin = origin_of(site)) origin->purge(std::move(purge));
}

}  // namespace hc::lab
