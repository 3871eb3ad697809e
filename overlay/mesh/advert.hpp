#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/hash.hpp"
#include "ee/control.hpp"
#include "ee/site_policy.hpp"

namespace hc::mesh {

/// One end of a link, as the node at the other end sees it.
struct Neighbour {
  ee::NodeName name;
  double cost = 1;
  Duration delay{};

  bool operator==(const Neighbour&) const = default;
};

struct AnnouncedSite {
  /// A Host, "*." and a domain, or "*".
  std::string name;
  std::string canonical_host;
  ee::SitePolicy policy;

  bool operator==(const AnnouncedSite&) const = default;
};

/// A site as an advert has it.
struct AdvertisedSite : AnnouncedSite {
  AdvertisedSite(AnnouncedSite site) : AnnouncedSite(std::move(site)) {}  // NOLINT(*-explicit-*)
  AdvertisedSite(std::string site, std::string host, ee::SitePolicy given = {})
      : AnnouncedSite{std::move(site), std::move(host), given} {}

  /// The fingerprint of the rules that the testbed file names; all zeros for none.
  Digest rules{};
  /// Changes only when the file's choice does, and not with a new release of shipped rules. 0 for none.
  std::uint64_t rules_choice = 0;
  /// All the node's servers for it have failed.
  bool is_down = false;

  bool operator==(const AdvertisedSite&) const = default;
};

/// What one node says of itself to all the others.
struct Advert {
  ee::NodeName node;
  std::uint64_t sequence = 0;
  std::vector<Neighbour> links;
  std::vector<AdvertisedSite> sites;
  bool can_cache = false;

  bool operator==(const Advert&) const = default;
};

/// Letters, digits, "-", "_" and ".", up to 63 of them.
bool is_node_name(std::string_view name);

}  // namespace hc::mesh
