#pragma once

#include "ee/faces.hpp"

namespace hc::rules {
class SiteRules;
}

namespace hc::pages {
class HitPath;
}

namespace hc::ee {

inline constexpr std::string_view kPurgeNotKept =
    "the pages are purged, but the disk has failed, so a restart may bring them back";

/// A node, as the proxy sees it. Call its methods on the node's thread only.
class Host {
 public:
  /// The face must stay alive until it is detached.
  virtual FaceId attach(Face& face, FaceKind kind) = 0;
  /// Ends the face's transfers.
  virtual void detach(FaceId face) = 0;
  virtual void receive(FaceId from, Envelope&& envelope) = 0;

  virtual pages::HitPath& hit_path() = 0;
  /// Says that a worker's batch has hits in it. The node collects them soon.
  virtual void hits_waiting() = 0;

  virtual const rules::SiteRules& site_rules() const = 0;
  /// Acts on a purge, and tells the overlay. A path without a site is of the default site. Throws Error if
  /// there is no such site. For a purge with an id, returns the copies that have gone here so far, and lists
  /// the site even if none have. A later call with the same id only gives the count again.
  virtual Copies purge(Purge purge) = 0;
  /// Calls `done` once no restart could undo the purges so far, or with false if the disk could not
  /// record them.
  virtual void keep_purges(std::function<void(bool)> done) = 0;
  /// The name of the site that serves a host; empty if none does.
  virtual std::string site_for(std::string_view host) const = 0;
  /// Tells the overlay whether all this node's servers for a site are down.
  virtual void set_site_down(std::string_view site, bool is_down) = 0;

 protected:
  ~Host() = default;
};

}  // namespace hc::ee
