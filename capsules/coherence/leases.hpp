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

  /// None if the site has no lease. At its origin node, the face of the servers.
  ee::FaceId parent(std::string_view site) const;
  /// What the site's subscribed pages share. Null if it has no lease.
  pages::ExpiryPtr expiry(std::string_view site) const;
  /// What may be granted to a child now.
  Duration left(std::string_view site) const;
  std::vector<std::string> sites_through(ee::FaceId parent) const;

  /// The lease is not in force until it is extended, except at the origin node.
  void begin(const std::string& site, ee::FaceId parent);
  void extend(std::string_view site, Time until);
  /// Its pages are no longer current, and it is no longer renewed.
  void end(std::string_view site);
  void on_lease(ee::FaceId from, const ee::Lease& lease);

 private:
  struct Held {
    ee::FaceId parent;
    std::shared_ptr<pages::Expiry> expiry;
    Time asked;
    /// The children that have asked for more than it has left.
    std::map<ee::FaceId, Time> waiting{};
  };

  Duration length(std::string_view site) const;
  void renew();

  ee::Context& context_;
  /// The map of the overlay bounds it.
  std::map<std::string, Held, std::less<>> held_;
  Alarm due_;
};

}  // namespace hc::capsules
