#pragma once

#include <map>
#include <memory>

#include "overlay/mesh/roster.hpp"
#include "overlay/mesh/topology.hpp"

namespace hc::mesh {

/// The face of a neighbour, which carries adverts as well as capsules.
class Link : public ee::Face {
 public:
  /// Must not call back into the node, just as `send` must not.
  virtual void send_advert(const Advert& advert) = 0;
};

/// One node's part in link-state routing: it floods adverts, and finds routes on the map that the adverts
/// make. Each Link must stay alive from `link_up` until `link_down`.
///
/// Replicas are all linked to each other, and flooding among them would grow with the cube of their number.
/// So a replica tells its neighbours only of its share, and its map is a star round itself.
class LinkState final : public ee::Routes {
 public:
  static constexpr std::size_t kMostNodes = 65536;

  /// With a `given` map, the node advertises nothing, and the map's owner keeps the map up to date. Many
  /// nodes in one process can share a map in that way.
  LinkState(Advert own, std::shared_ptr<const Topology> given);

  std::optional<ee::Route> route_to(std::string_view node) const override {
    return map_->route(own_.node, node);
  }
  std::optional<ee::Route> route_between(std::string_view from, std::string_view to) const override {
    return map_->route(from, to);
  }
  ee::Extent extent() const override {
    const std::uint64_t nodes = map_->adverts().size();
    return {nodes, own_.share ? nodes * (nodes - 1) : map_->link_ends()};
  }
  std::optional<ee::Site> site_for(std::string_view host) const override {
    auto site = map_->site_for(own_.node, host);
    if (site && own_.share) site->has_other_origins = true;
    return site;
  }
  bool leads(std::string_view neighbour, std::string_view node) const override {
    const auto route = map_->route(neighbour, node);
    return route && route->next_hop == own_.node;
  }
  std::string_view cache_for(std::string_view key) const override { return map_->cache_for(own_.node, key); }
  ee::Owners owners_of(std::uint64_t page) const override { return map_->owners_of(own_.node, page); }
  std::vector<std::string_view> site_names() const override { return map_->site_names(); }
  std::vector<std::string_view> origins_of(std::string_view site) const override {
    return map_->origins_of(own_.node, site);
  }
  bool has_rules() const override { return map_->has_rules(); }
  std::uint64_t version() const override { return map_->version(); }
  double centrality() const override { return map_->centrality(own_.node); }
  const std::vector<AdvertisedSite>& sites() const { return own_.sites; }
  bool can_cache() const { return own_.can_cache; }
  const Topology& map() const { return *map_; }

  /// These four send a new advert, the first two only if something has changed.
  void set_own(std::vector<AdvertisedSite> sites, bool can_cache);
  void change_link(const Neighbour& neighbour);
  void link_up(Link& link, const Neighbour& neighbour);
  void link_down(std::string_view neighbour);
  /// For a replica. Its neighbours are told of `offered`, at once unless only the fill has changed.
  void set_share(Share own, Share offered);
  /// Returns false if the map has no room for another node.
  bool on_advert(std::string_view from, Advert advert);

  void set_members(Roster::Names members) { roster_.set_members(std::move(members)); }
  /// Whether the map is the node's own, and has changed since the last review.
  bool needs_review() const { return learnt_ && !own_.share && learnt_->version() != reviewed_version_; }
  /// Forgets the nodes whose time is up, and asks for the adverts of forgotten nodes that are back. Returns
  /// when the next node's time is up.
  Time review(Time now);

 private:
  void advertise();
  void flood(const Advert& advert, std::string_view except) const;

  Advert own_;
  /// What a replica tells its neighbours in place of `own_`.
  Advert offer_{.node = own_.node};
  /// Null if the map was given.
  std::shared_ptr<Topology> learnt_;
  std::shared_ptr<const Topology> map_;
  std::map<ee::NodeName, Link*, std::less<>> links_;
  Roster roster_;
  std::uint64_t reviewed_version_ = 0;
};

}  // namespace hc::mesh
