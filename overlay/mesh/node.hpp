#pragma once

#include <memory>
#include <vector>

#include "capsules/cache_access.hpp"
#include "capsules/transfers/transfers.hpp"
#include "ee/host.hpp"
#include "overlay/mesh/health_news.hpp"
#include "overlay/mesh/inquiries.hpp"
#include "overlay/mesh/link_state.hpp"
#include "overlay/mesh/measures.hpp"

namespace hc::mesh {

struct NodeSetup {
  ee::NodeName name;
  ee::CodePtr heuristic;
  capsules::CacheSetup cache;
  /// The sites whose origin node this node is.
  std::vector<AdvertisedSite> sites;
  bool is_edge = false;
  ee::Limits limits;
  /// A map that many simulated nodes share, or null for a node that learns its own. See LinkState.
  std::shared_ptr<const Topology> given_map;
  ee::lua::SharedSandboxes* shared_sandboxes = nullptr;
  /// The code of the rules that `sites` name.
  std::vector<ee::CodePtr> rules{};
  /// Where the node's purges outlast a restart, or null. A cache on disk needs this folder, which must
  /// outlive the node.
  Folder* purge_folder = nullptr;
  /// The nodes that the testbed file names. See Roster.
  Roster::Names members{};
  /// See Context::is_replica.
  bool is_replica = false;
  /// See Context::observations.
  ee::Observations* observations = nullptr;
  /// The neighbours that the node is meant to have.
  std::set<ee::NodeName, std::less<>> neighbours{};
};

/// A whole node, less its sockets, threads, clock and randomness. The same class runs live and in
/// experiments. It owns the node's parts, and hands each capsule that arrives to the part that deals with it.
/// Call it on one thread only; workers on other threads share just `hit_path()`.
class Node final : public ee::Host {
 public:
  /// Throws Error if the heuristic does not load. `clock`, `random` and `counters` must outlive the node.
  Node(NodeSetup setup, Clock& clock, ee::Random& random, ee::Counters& counters);

  /// There must be no link to that neighbour yet. `detach` takes the link down.
  ee::FaceId add_neighbour(Link& link, const Neighbour& neighbour, ee::Features agreed = ee::kAllFeatures);
  ee::FaceId attach(ee::Face& face, ee::FaceKind kind) override;
  void detach(ee::FaceId face) override;

  void receive(ee::FaceId from, ee::Envelope&& envelope) override;
  void receive(ee::FaceId from, Advert advert);
  /// Says that a congested face takes body bytes again.
  void drained(ee::FaceId face);

  pages::HitPath& hit_path() override { return hit_path_; }
  void hits_waiting() override;

  ee::Context& context() { return context_; }
  ee::Heuristics& heuristics() { return environment_.heuristics(); }
  const std::list<ee::InstancePtr>& guests() const { return environment_.guests(); }
  capsules::Cache& cache() { return cache_; }
  capsules::Decisions& decisions() { return decisions_; }
  capsules::Transfers& transfers() { return transfers_; }
  /// Counts bytes that have come from a neighbour. `receive` calls this for each capsule.
  void count_traffic(ee::FaceId from, ByteCount bytes);
  Inquiries& inquiries() { return inquiries_; }
  ee::Copies purge(ee::Purge purge) override;
  void keep_purges(std::function<void(bool)> done) override;
  const rules::SiteRules& site_rules() const override { return site_rules_; }
  std::string site_for(std::string_view host) const override {
    const ee::Way* way = context_.way_to(host);
    return way != nullptr ? std::string(way->site.name) : std::string();
  }
  void set_site_down(std::string_view site, bool is_down) override { health_news_.note(site, is_down); }
  /// Takes the sites, the rules, the members, the cache's capacity and the limits of a new setup, and keeps
  /// the node's pages and transfers.
  void reconfigure(NodeSetup setup);
  /// Gives a link that is up another cost and delay.
  void change_link(const Neighbour& neighbour);
  /// Takes a link that is still up out of the routes.
  void withdraw_link(std::string_view neighbour);
  /// Does the same, and frees the neighbour's name for its successor. The link's transfers go on.
  void retire(ee::FaceId face);

  /// A replica's life. It takes clients in every stage, and each stage comes only after those before it.
  enum class Stage : std::uint8_t {
    /// It has yet to hear of the purges that it has missed, so it neither uses its disk's old pages nor
    /// lets others take it for an owner.
    joining,
    owning,
    /// It owns no pages any more, but their new owners may still get them from here.
    handing_over,
    leaving,
  };
  void enter(Stage stage);
  Stage stage() const { return stage_; }

  const std::vector<AdvertisedSite>& sites() const { return link_state_.sites(); }
  Measures measures();
  const Topology& map() const { return link_state_.map(); }

 private:
  /// Has every copy of a site validated before the copy is used again.
  void doubt(const std::string& site);
  void routes_changed();
  void review_map();
  void offer_share();

  Stage stage_;
  double traffic_ = 0;
  LinkState link_state_;
  ee::Context context_;
  pages::HitPath hit_path_{[this](const pages::Hits& hits) {
    transfers_.coherence().subscriptions.on_hits(*hits.page, hits.count);
    decisions_.note_workers_hits(hits);
  }};
  capsules::Downstream downstream_{context_};
  capsules::Prefetches prefetches_{context_.clock};
  capsules::Cache cache_;
  capsules::CacheAccess access_{cache_, downstream_, prefetches_};
  ee::Environment environment_;
  rules::SiteRules site_rules_{context_, environment_};
  capsules::Decisions decisions_;
  capsules::Transfers transfers_;
  Inquiries inquiries_;
  Alarm hits_due_;
  Alarm review_due_;
  HealthNews health_news_{context_.clock, link_state_, [this] { routes_changed(); }};
};

}  // namespace hc::mesh
