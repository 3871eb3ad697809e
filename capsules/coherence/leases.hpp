#pragma once

#include <map>
#include <memory>

#include "ee/context.hpp"
#include "pages/page.hpp"

namespace hc::capsules {

/// For each strong site: the neighbour through which this node subscribes, and until when it may trust that
/// it has heard of every change.
///
/// A lease runs from the moment that it was asked for, and a node grants no more than it has left itself. So
/// none outlasts the origin node's last word by more than the site's `lease`, whatever the delays, and no
/// clocks need agree.
class Leases {
 public:
  explicit Leases(ee::Context& context) : context_(context), due_(context.clock, [this] { renew(); }) {}

  /// The face through which the node subscribes: at the origin node, that of the servers. None if the site
  /// has no lease.
  ee::FaceId parent(std::string_view site) const;
  /// The expiry that the site's subscribed pages share. Null if the site has no lease.
  pages::ExpiryPtr expiry(std::string_view site) const;
  /// How long a lease may be granted to a child now.
  Duration left(std::string_view site) const;
  std::vector<std::string> sites_through(ee::FaceId parent) const;

  /// The lease is not in force until it is extended, except at the origin node.
  void begin(const std::string& site, ee::FaceId parent);
  void extend(std::string_view site, Time until);
  /// The site's pages are no longer current, and its lease is no longer renewed.
  void end(std::string_view site);
  /// Takes a parent's grant, or a child's request for one.
  void on_lease(ee::FaceId from, const ee::Lease& lease);

 private:
  struct SiteLease {
    ee::FaceId parent;
    std::shared_ptr<pages::Expiry> expiry;
    /// When the parent was last asked.
    Time asked;
    /// The children that wait for a grant, each with its ee::Lease::asked.
    std::map<ee::FaceId, Time> waiting{};
  };

  Duration length(std::string_view site) const;
  void renew();

  ee::Context& context_;
  /// By site, so the map of the overlay bounds the table.
  std::map<std::string, SiteLease, std::less<>> sites_;
  Alarm due_;
};

}  // namespace hc::capsules
