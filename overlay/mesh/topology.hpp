#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "ee/context.hpp"
#include "overlay/mesh/advert.hpp"
#include "overlay/mesh/rendezvous.hpp"

namespace hc::mesh {

/// The map of the overlay, made of the latest advert of each node. A link counts once both ends list it.
/// Routes have the least length, then the fewest links, then the first next hop by name, so that all nodes
/// with the same adverts agree. The names and views that it returns last until the next `set` or
/// `remove`. Even const methods fill tables of routes, so a Topology is for one thread.
class Topology {
 public:
  /// What routes minimise. Live nodes go by cost; experiments may have inputs without any.
  enum class Metric : std::uint8_t { cost, delay, links };
  explicit Topology(Metric metric = Metric::cost) : metric_(metric) {}

  const Advert* find(std::string_view node) const;
  const std::deque<Advert>& adverts() const { return adverts_; }
  void set(Advert advert);
  void remove(const std::vector<ee::NodeName>& nodes);
  /// The links that the adverts list, all together.
  std::uint64_t link_ends() const { return link_ends_; }
  /// Grows with each change of the map.
  std::uint64_t version() const { return version_; }

  std::optional<ee::Route> route(std::string_view from, std::string_view to) const;
  /// See ee::Routes::site_for.
  std::optional<ee::Site> site_for(std::string_view from, std::string_view host) const;
  /// These three are as in ee::Routes too.
  std::vector<std::string_view> site_names() const;
  std::vector<std::string_view> origins_of(std::string_view from, std::string_view site) const;
  bool has_rules() const { return adverts_with_rules_ != 0; }
  /// See ee::Routes::cache_for.
  std::string_view cache_for(std::string_view from, std::string_view key) const;
  ee::Owners owners_of(std::string_view from, std::uint64_t page) const;
  /// Betweenness by link count, with equal paths sharing the credit.
  double centrality(std::string_view node) const;

 private:
  using Index = std::uint32_t;
  struct Edge {
    Index to;
    double cost;
    Duration delay;
  };
  struct Step {
    Index next;
    std::uint32_t hops;
    /// The length of the whole route, by the metric.
    double length;
    double cost;
    Duration delay;
  };
  /// Tables that are worked out from the adverts when first needed, and dropped when the map changes.
  struct Derived {
    std::vector<std::vector<Edge>> edges;
    boost::unordered_flat_map<std::string_view, std::vector<ee::Site>, TextHash> sites;
    /// By destination: each node's step towards the destination.
    boost::unordered_flat_map<Index, std::vector<Step>> trees;
    std::vector<double> centralities;
    /// The points of the caches on the ring of hashes, in order.
    std::vector<std::pair<std::uint64_t, Index>> ring;
    /// By node: the caches among which that node shares pages out.
    boost::unordered_flat_map<Index, Rendezvous> owners;
  };

  Derived& derived() const;
  const std::vector<Step>& tree_to(Index destination) const;

  /// Of a site's origin nodes, the one with the lowest rank serves `from`.
  std::tuple<bool, bool, double, std::string_view> rank_of(std::string_view from, const ee::Site& site) const;
  double length_of(const Edge& edge) const;

  Metric metric_;
  std::uint64_t version_ = 0;
  std::uint64_t link_ends_ = 0;
  std::ptrdiff_t adverts_with_rules_ = 0;
  std::deque<Advert> adverts_;
  boost::unordered_flat_map<std::string, Index, TextHash, std::equal_to<>> index_;
  mutable std::optional<Derived> derived_;
};

}  // namespace hc::mesh
