#pragma once

#include <optional>
#include <string_view>

#include "ee/code.hpp"
#include "ee/program.hpp"
#include "ee/site_policy.hpp"

namespace hc::ee {

/// A site, and its nearest origin node. The views last until the routes change.
struct Site {
  std::string_view name;
  /// What a request for the default site is called, in keys and upstream.
  std::string_view canonical_host;
  std::string_view origin;
  SitePolicy policy;
  bool has_other_origins = false;
  /// The rules that the site's origin nodes announce, and their RulesSlot::choice.
  Fingerprint rules{};
  std::uint64_t rules_choice = 0;
  /// All the origin node's servers for the site have failed.
  bool is_down = false;
  /// The node that announces `rules`.
  std::string_view rules_origin = origin;
};

/// Who keeps a page, when the caches in reach share all pages out among them. A name may be empty.
struct Owners {
  std::string_view present;
  /// The other cache that is likeliest to have the page from before the last change of members.
  std::string_view former;
};

struct Extent {
  std::uint64_t nodes = 0;
  /// Two for each link.
  std::uint64_t link_ends = 0;
};

/// What a node knows of the overlay: paths to nodes, and the sites that they serve. Views last until
/// `version` changes.
class Routes {
 public:
  virtual ~Routes() = default;
  virtual std::optional<Route> route_to(std::string_view node) const = 0;
  virtual std::optional<Route> route_between(std::string_view from, std::string_view to) const = 0;
  virtual Extent extent() const = 0;
  /// Whether a neighbour's way to a node passes this node.
  virtual bool leads(std::string_view neighbour, std::string_view node) const = 0;
  /// The one node that can cache, of those in reach, to which a consistent hash gives this key. Empty if
  /// there is none.
  virtual std::string_view cache_for(std::string_view key) const = 0;
  /// By a consistent hash that is weighted by each replica's room. `page` is a hash of the page and its part.
  virtual Owners owners_of(std::uint64_t page) const = 0;
  /// Grows with each change.
  virtual std::uint64_t version() const = 0;
  /// How many shortest paths between other nodes pass this node: its betweenness.
  virtual double centrality() const = 0;
  /// The site that serves a Host. The empty host gives the default site.
  virtual std::optional<Site> site_for(std::string_view host) const = 0;
  /// Sorted.
  virtual std::vector<std::string_view> site_names() const = 0;
  /// A site's origin nodes that are in reach, the best first.
  virtual std::vector<std::string_view> origins_of(std::string_view site) const = 0;
  /// Whether any origin node announces rules. It costs nothing to ask.
  virtual bool has_rules() const = 0;
};

}  // namespace hc::ee
