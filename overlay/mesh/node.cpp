#include "overlay/mesh/node.hpp"

#include "base/error.hpp"
#include "base/overloaded.hpp"
#include "capsules/push.hpp"
#include "http/spelling.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::mesh {
namespace {

constexpr Duration kHitBatchTime = std::chrono::milliseconds(10);
/// The adverts of one change come in a burst, which is reviewed as a whole.
constexpr Duration kMapReviewDelay = std::chrono::milliseconds(100);

template <class... Kinds>
bool is_one_of(const ee::Capsule& capsule) {
  return (std::holds_alternative<Kinds>(capsule) || ...);
}

bool is_for_neighbours_only(const ee::Capsule& capsule) {
  return !is_one_of<ee::Request, ee::Data, ee::Body, ee::Credit, ee::Abort, ee::Custom, ee::CodeReply>(
      capsule);
}

}  // namespace

Node::Node(NodeSetup setup, Clock& clock, ee::Random& random, ee::Counters& counters)
    : stage_(setup.is_replica ? Stage::joining : Stage::owning),
      link_state_({.node = setup.name,
                   .sites = std::move(setup.sites),
                   .can_cache = setup.cache.capacity > 0,
                   .share = setup.is_replica ? std::optional(Share()) : std::nullopt},
                  std::move(setup.given_map)),
      context_{std::move(setup.name),
               clock,
               random,
               counters,
               link_state_,
               setup.limits,
               setup.is_edge,
               setup.shared_sandboxes,
               setup.is_replica,
               setup.observations},
      cache_(context_, environment_, hit_path_, downstream_, setup.cache),
      environment_(
          context_, access_, setup.heuristic, [this] { hit_path_.collect_hits(); },
          [this] {
            cache_.rearrange();
            site_rules_.review();
          }),
      decisions_(context_, environment_, cache_, downstream_, prefetches_, site_rules_),
      transfers_(context_, environment_, cache_, decisions_),
      inquiries_(context_),
      hits_due_(clock, [this] { hit_path_.collect_hits(); }),
      review_due_(clock, [this] { review_map(); }) {
  link_state_.set_members(std::move(setup.members));
  context_.faces.expect(std::move(setup.neighbours));
  if (setup.heuristic->evictor()) cache_.rearrange();
  site_rules_.set_own(std::move(setup.rules));
  if (setup.purge_folder != nullptr) transfers_.coherence().keep_purges_in(*setup.purge_folder);
  offer_share();
  routes_changed();
  // The other replicas remember the purges.
  if (context_.is_replica) return;
  // An earlier life of this node may have known of purges that a node which was cut off has missed, or have
  // had a weaker policy.
  const auto& journal = transfers_.coherence().journal;
  for (const AdvertisedSite& site : link_state_.sites()) {
    if (!journal || !journal->is_continued() || site.policy.is_strong()) doubt(site.name);
  }
}

void Node::doubt(const std::string& site) {
  purge({.scope = ee::Purge::Scope::prefix, .strength = ee::Purge::Strength::doubt, .site = site});
}

void Node::reconfigure(NodeSetup setup) {
  context_.limits = setup.limits;
  context_.faces.expect(std::move(setup.neighbours));
  cache_.resize(setup.cache);
  site_rules_.set_own(std::move(setup.rules));
  std::map<std::string_view, const AdvertisedSite*> earlier;
  for (const AdvertisedSite& site : sites()) earlier.emplace(site.name, &site);
  for (AdvertisedSite& site : setup.sites) {
    const auto before = earlier.find(site.name);
    site.is_down = before != earlier.end() && before->second->is_down;
    if (before != earlier.end() && before->second->policy != site.policy) doubt(site.name);
  }
  link_state_.set_own(std::move(setup.sites), setup.cache.capacity > 0);
  link_state_.set_members(std::move(setup.members));
  offer_share();
  routes_changed();
  review_map();
}

void Node::enter(Stage stage) {
  if (!context_.is_replica || stage <= stage_) return;
  stage_ = stage;
  offer_share();
  routes_changed();
}

void Node::offer_share() {
  if (!context_.is_replica) return;
  const bool may_keep = stage_ == Stage::owning || (stage_ == Stage::joining && !cache_.room().has_disk());
  const ByteCount room = may_keep ? cache_.capacity() : 0;
  const double fill =
      static_cast<double>(cache_.used()) / static_cast<double>(std::max<ByteCount>(cache_.capacity(), 1));
  link_state_.set_share(
      {room}, {stage_ == Stage::owning ? room : 0, stage_ == Stage::leaving ? 0 : std::min(fill, 1.0),
               stage_ == Stage::leaving});
}

void Node::retire(ee::FaceId face) {
  context_.faces.unlist(face);
  withdraw_link(context_.faces.name_of(face));
}

void Node::change_link(const Neighbour& neighbour) {
  context_.faces.set_link(context_.faces.neighbour(neighbour.name), neighbour.cost, neighbour.delay);
  link_state_.change_link(neighbour);
  routes_changed();
}

void Node::withdraw_link(std::string_view neighbour) {
  link_state_.link_down(neighbour);
  routes_changed();
}

ee::FaceId Node::add_neighbour(Link& link, const Neighbour& neighbour, ee::Features agreed) {
  const ee::FaceId face = context_.faces.add(
      link, {ee::FaceKind::neighbour, neighbour.name, neighbour.cost, neighbour.delay, agreed});
  transfers_.coherence().purges.greet(face);
  heuristics().announce_to(face);
  offer_share();
  link_state_.link_up(link, neighbour);
  routes_changed();
  return face;
}

ee::FaceId Node::attach(ee::Face& face, ee::FaceKind kind) {
  return context_.faces.add(face, {.kind = kind});
}

void Node::detach(ee::FaceId face) {
  const std::string name(context_.faces.name_of(face));
  const bool is_retired = context_.faces.neighbour(name) != face;
  context_.faces.remove(face);
  if (!name.empty()) {
    if (!is_retired) link_state_.link_down(name);
    if (context_.is_replica) context_.faces.forget(name);
    downstream_.forget(face);
    routes_changed();
  }
  environment_.runner().forget(face);
  transfers_.on_face_lost(face, name);
}

void Node::drained(ee::FaceId face) { transfers_.on_face_drained(face); }

void Node::count_traffic(ee::FaceId from, ByteCount bytes) {
  if (bytes == 0) return;
  context_.faces.count_received(from, bytes);
  traffic_ += static_cast<double>(bytes) * context_.faces.find(from)->cost;
}

void Node::receive(ee::FaceId from, ee::Envelope&& envelope) {
  const ee::FaceInfo* face = context_.faces.find(from);
  if (face == nullptr) return;
  if (face->kind != ee::FaceKind::neighbour && is_for_neighbours_only(envelope.capsule)) {
    return context_.counters.report(ee::Counter::capsules_refused, "an application spoke as a node");
  }
  if (face->kind == ee::FaceKind::neighbour) count_traffic(from, traffic_of(envelope));
  std::visit(
      Overloaded{
          [&](ee::Push& push) { capsules::on_push(context_, environment_, from, std::move(push)); },
          [&](ee::Holding& notice) { cache_.reports().on_holding(from, notice); },
          [&](ee::Custom& custom) { environment_.on_custom(from, std::move(custom)); },
          [&](ee::CodeRequest& request) { environment_.code().on_request(from, request); },
          [&](ee::CodeReply& reply) { environment_.code().on_reply(from, reply); },
          [&](ee::Deployment& deployment) { heuristics().adopt(std::move(deployment), from); },
          [&](ee::Inquiry& inquiry) { inquiries_.on_inquiry(std::move(inquiry)); },
          [&](ee::Purges& purges) { transfers_.coherence().purges.on_purges(from, std::move(purges)); },
          [&](ee::Subscribe& word) { transfers_.coherence().subscriptions.on_subscribe(from, word); },
          [&](ee::Notice& notice) { transfers_.coherence().subscriptions.on_notice(from, notice); },
          [&](ee::Lease& lease) { transfers_.coherence().subscriptions.on_lease(from, lease); },
          [&](auto& /*of_a_transfer*/) { transfers_.receive(from, std::move(envelope)); },
      },
      envelope.capsule);
}

void Node::receive(ee::FaceId from, Advert advert) {
  const auto neighbour = context_.faces.name_of(from);
  if (neighbour.empty() || !link_state_.on_advert(neighbour, std::move(advert))) {
    return context_.counters.report(ee::Counter::adverts_refused, "not from a node, or one node too many");
  }
  routes_changed();
}

ee::Copies Node::purge(ee::Purge purge) {
  if (purge.scope != ee::Purge::Scope::tag && purge.subject.starts_with('/') && purge.site.empty()) {
    const auto site = link_state_.site_for({});
    if (!site) throw Error("there is no default site, so a purge needs a whole URL, or --site");
    purge.site = site->name;
  }
  ee::Copies copies;
  for (const ee::Purge& one : decisions_.rulings.with_keyed_twin(purge)) {
    transfers_.coherence().purges.issue(one);
    for (const auto& [site, count] : cache_.sweeper().copies_taken(one.id)) copies[site] += count;
  }
  if (purge.id == 0) return {};
  if (!purge.site.empty()) {
    copies.try_emplace(purge.site);
  } else if (purge.scope != ee::Purge::Scope::tag) {
    const std::string key = http::usual_spelling(purge.subject);
    if (const auto site = link_state_.site_for(key.substr(0, key.find('/'))))
      copies.try_emplace(std::string(site->name));
  }
  return copies;
}

void Node::keep_purges(std::function<void(bool)> done) {
  const auto& journal = transfers_.coherence().journal;
  journal ? journal->flush(std::move(done)) : done(true);
}

Measures Node::measures() {
  return {context_.counters[ee::Counter::responses_received], traffic_, context_.delivery_cost,
          cache_.holdings().cost()};
}

void Node::hits_waiting() { hits_due_.ring_within(kHitBatchTime); }

void Node::review_map() {
  const std::uint64_t before = link_state_.version();
  const Time next = link_state_.review(context_.clock.now());
  if (next != Time::max()) review_due_.ring_by(next);
  if (link_state_.version() != before) routes_changed();
}

void Node::routes_changed() {
  if (link_state_.needs_review()) review_due_.ring_within(kMapReviewDelay);
  transfers_.on_routes_changed();
  site_rules_.review();
  if (cache_.room().has_disk() && stage_ != Stage::joining) {
    for (const Advert& advert : map().adverts()) {
      for (const AdvertisedSite& site : advert.sites) cache_.open_site(site.name);
    }
  }
  if (!context_.is_edge) return;
  const auto site = link_state_.site_for({});
  hit_path().default_host.publish(std::make_shared<std::string>(site ? site->canonical_host : ""));
}

}  // namespace hc::mesh
