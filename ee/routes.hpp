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
  /// As in AdvertisedSite.
  Fingerprint rules{};
  std::uint64_t rules_choice = 0;
  bool is_down = false;
  /// The node that announces those rules.
  std::string_view rules_origin = origin;
};

/// What a node knows of the overlay.
class Routes {
 public:
  virtual ~Routes() = default;
  virtual std::optional<Route> route_to(std::string_view node) const = 0;
  /// Whether a neighbour's way to a node passes this one.
  virtual bool leads(std::string_view neighbour, std::string_view node) const = 0;
  /// See NodeApi::cache_for.
  virtual std::string_view cache_for(std::string_view key) const = 0;
  /// Grows with each change.
  virtual std::uint64_t version() const = 0;
  virtual double centrality() const = 0;
  /// The site that serves a Host. The empty host gives the default site.
  virtual std::optional<Site> site_for(std::string_view host) const = 0;
  /// In order.
  virtual std::vector<std::string_view> site_names() const = 0;
  /// A site's origin nodes that are in reach, the best first.
  virtual std::vector<std::string_view> origins_of(std::string_view site) const = 0;
  /// Whether any origin node announces rules. It costs nothing to ask.
  virtual bool has_rules() const = 0;
};

}  // namespace hc::ee
