#pragma once

#include <memory>
#include <vector>

#include "capsules/cache_access.hpp"
#include "capsules/transfers/transfers.hpp"
#include "ee/host.hpp"
#include "overlay/status/status.hpp"
#include "overlay/mesh/inquiries.hpp"
#include "overlay/mesh/link_state.hpp"

namespace hc::mesh {

struct NodeSetup {
  ee::NodeName name;
  ee::CodePtr heuristic;
  capsules::CacheSetup cache;
  /// The sites whose origin node it is.
  std::vector<AdvertisedSite> sites;
  bool is_edge = false;
  ee::Limits limits;
  /// See LinkState.
  std::shared_ptr<const Topology> given_map;
  ee::lua::SharedSandboxes* shared_sandboxes = nullptr;
  /// The code of the rules that `sites` name.
  std::vector<ee::CodePtr> rules{};
  /// Where its purges outlast a restart, if they must. A cache on disk needs it, and it must outlive the
  /// node.
  Folder* purge_folder = nullptr;
  /// The nodes that its testbed file names. See Roster.
  Roster::Names members{};
};

/// A whole node, less its sockets, threads, clock and randomness. It is the same live and in experiments.
class Node final : public ee::Host {
 public:
  /// Throws Error if the heuristic does not load. The last three must outlive the node.
  Node(NodeSetup setup, Clock& clock, ee::Random& random, ee::Counters& counters);

  /// There must be no link to that neighbour yet. `detach` takes it down.
  ee::FaceId add_neighbour(Link& link, const Neighbour& neighbour, ee::Features agreed = ee::kAllFeatures);
  ee::FaceId attach(ee::Face& face, ee::FaceKind kind) override;
  void detach(ee::FaceId face) override;

  void receive(ee::FaceId from, ee::Envelope&& envelope) override;
  void receive(ee::FaceId from, Advert advert);
  /// A face is no longer congested.
  void drained(ee::FaceId face);

  pages::HitPath& hit_path() override { return cache_.hit_path; }
  void hits_waiting() override;

  ee::Context& context() { return context_; }
  ee::Heuristics& heuristics() { return environment_.heuristics(); }
  capsules::Cache& cache() { return cache_; }
  capsules::Decisions& decisions() { return decisions_; }
  const capsules::Transfers& transfers() const { return transfers_; }
  /// `receive` does it for each capsule.
  void count_traffic(ee::FaceId from, ByteCount bytes);
  Inquiries& inquiries() { return inquiries_; }
  ee::Copies purge(ee::Purge purge) override;
  void keep_purges(std::function<void(bool)> done) override;
  const rules::SiteRules& site_rules() const override { return site_rules_; }
  std::string site_for(std::string_view host) const override {
    const ee::Way* way = context_.way_to(host);
    return way != nullptr ? std::string(way->site.name) : std::string();
  }
  void set_site_down(std::string_view site, bool is_down) override;
  /// Takes the sites, the rules, the members, the cache's capacity and the limits of a new setup, and keeps
  /// its pages and transfers.
  void reconfigure(NodeSetup setup);
  /// For a link that is up: gives it another cost and delay, or has routes do without it until it goes down.
  void change_link(const Neighbour& neighbour);
  void withdraw_link(std::string_view neighbour);
  /// Has its clients' misses noted there, unless that is null.
  void count_misses_in(capsules::Misses* misses) { transfers_.forwarder.misses = misses; }
  const std::vector<AdvertisedSite>& sites() const { return link_state_.sites(); }
  /// At its origin node, a page is known to have changed.
  void on_change(const std::string& site, const std::string& key) {
    transfers_.coherence.on_change(site, key);
  }
  Measures measures();
  const Topology& map() const { return link_state_.map(); }

  /// For its status. It is empty on a node without servers.
  std::function<std::vector<ee::ServerHealth>()> server_health;
  /// The same for an edge that speaks HTTPS.
  std::function<std::vector<CertificateStatus>()> certificates;

 private:
  /// Has every copy of a site validated before it is used again.
  void doubt(const std::string& site);
  void advertise_health();
  void routes_changed();
  void review_map();

  double traffic_ = 0;
  LinkState link_state_;
  ee::Context context_;
  capsules::Cache cache_;
  capsules::CacheAccess access_{cache_};
  ee::Environment environment_;
  rules::SiteRules site_rules_{context_, environment_};
  capsules::Decisions decisions_;
  capsules::Transfers transfers_;
  Inquiries inquiries_;
  Alarm hits_due_;
  Alarm review_due_;
  /// Whether each site is down, where that has been said since the last advert. An advert lists every site,
  /// so the sites whose servers fail together share one.
  std::map<std::string, bool, std::less<>> health_news_;
  Time next_health_advert_ = Time::min();
  Alarm health_due_{context_.clock, [this] { advertise_health(); }};
};

}  // namespace hc::mesh
