#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/hash.hpp"
#include "ee/control.hpp"
#include "ee/site_policy.hpp"
#include "overlay/mesh/conditions.hpp"

namespace hc::mesh {

/// One end of a link, as the node at the other end sees it.
struct Neighbour {
  ee::NodeName name;
  double cost = 1;
  Duration delay{};
  /// What the node emulates; without it, `delay` each way. No frame carries it.
  std::optional<Duplex> emulated{};

  Duplex conditions() const { return emulated.value_or(Duplex{{delay}, {delay}}); }
  Neighbour as_advertised() const { return {name, cost, delay}; }
  bool operator==(const Neighbour&) const = default;
};

/// A site, as the advert of one of its origin nodes has it.
struct AdvertisedSite {
  /// A Host, "*." and a domain, or "*".
  std::string name;
  /// The host in the key of a page that is asked for by its path alone.
  std::string canonical_host;
  ee::SitePolicy policy;
  /// The fingerprint of the rules that the testbed file names; all zeros for none.
  Digest rules{};
  /// Changes when the testbed file chooses other rules, but not with a new release of shipped rules. 0 for
  /// no rules.
  std::uint64_t rules_choice = 0;
  /// All the node's servers for the site have failed.
  bool is_down = false;

  bool operator==(const AdvertisedSite&) const = default;
};

/// A replica's part in its cluster.
struct Share {
  /// Its weight among the owners. 0 while it owns no pages.
  ByteCount room = 0;
  /// How full its cache was when it said this, from 0 to 1.
  double fill = 0;
  bool is_leaving = false;

  bool operator==(const Share&) const = default;
};

/// What one node says of itself to all the others. A greater `sequence` replaces a lesser.
struct Advert {
  ee::NodeName node;
  std::uint64_t sequence = 0;
  std::vector<Neighbour> links;
  std::vector<AdvertisedSite> sites;
  bool can_cache = false;
  /// Only a replica has one.
  std::optional<Share> share{};

  bool operator==(const Advert&) const = default;
};

/// Letters, digits, "-", "_" and ".", up to 63 of them.
bool is_node_name(std::string_view name);

}  // namespace hc::mesh
