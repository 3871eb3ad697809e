#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "ee/control.hpp"
#include "ee/site_policy.hpp"

namespace hopcache::mesh {

/// One end of a link, as the node at the other end sees it.
struct Neighbour {
  ee::NodeName name;
  double cost = 1;
  Duration delay{};

  bool operator==(const Neighbour&) const = default;
};

struct AnnouncedSite {
  /// A Host, or "*".
  std::string name;
  std::string canonical_host;
  ee::SitePolicy policy;

  bool operator==(const AnnouncedSite&) const = default;
};

/// What one node says of itself to all the others.
struct Advert {
  ee::NodeName node;
  std::uint64_t sequence = 0;
  std::vector<Neighbour> links;
  std::vector<AnnouncedSite> sites;
  bool can_cache = false;

  bool operator==(const Advert&) const = default;
};

/// Letters, digits, "-", "_" and ".", up to 63 of them.
bool is_node_name(std::string_view name);

}  // namespace hopcache::mesh
