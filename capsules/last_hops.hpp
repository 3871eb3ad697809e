#pragma once

#include <vector>

#include "ee/ways.hpp"

namespace hc::capsules {

/// Remembers the neighbour to which each site's latest request went. Without a route, a request still goes as
/// far as it can that way, since a holder on the way may answer it.
class LastHops {
 public:
  explicit LastHops(const ee::Faces& faces) : faces_(faces) {}

  /// `routed` is the face that the routes give, or none. Returns that face, or else the site's last hop if
  /// that is still up and is not the `asker` whom the request came from.
  ee::FaceId next_hop(ee::SiteId site, ee::FaceId routed, ee::FaceId asker) {
    if (site == ee::SiteId::none) return routed;
    const auto number = static_cast<std::size_t>(site);
    if (number >= by_site_.size()) by_site_.resize(number + 1);
    ee::FaceId& last = by_site_[number];
    if (routed != ee::FaceId::none) return last = routed;
    return faces_.find(last) != nullptr && asker != last ? last : ee::FaceId::none;
  }

 private:
  const ee::Faces& faces_;
  std::vector<ee::FaceId> by_site_;
};

}  // namespace hc::capsules
