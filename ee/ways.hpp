#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <string>
#include <vector>

#include "base/hash.hpp"
#include "base/text.hpp"
#include "ee/faces.hpp"
#include "ee/routes.hpp"

namespace hc::ee {

/// A site's number at one node. Numbers are small, and stay the same while the node runs.
enum class SiteId : std::uint32_t { none };

/// How a node reaches a site.
struct Way {
  Site site;
  /// To the site's origin node, if that is in reach.
  std::optional<Route> route;
  FaceId face = FaceId::none;
  SiteId id = SiteId::none;
  /// This node is the site's origin node.
  bool ends_here = false;
};

/// Numbers the sites that a node meets, and remembers the way to each until routes or faces change.
class Ways {
 public:
  /// Any more sites have no number, and are looked up by name each time.
  static constexpr std::size_t kMostNumbered = 4096;

  /// The arguments must outlive this object.
  Ways(const NodeName& self, const Routes& routes, const Faces& faces);

  /// For a Host or a site's name, as in Routes::site_for; null if no site serves it. The way lasts until the
  /// next call.
  const Way* to(std::string_view host) {
    return latest_version_ == version() && same_text(latest_host_, host) ? latest_ : look_up(host);
  }
  /// Quicker, for a site whose number may be known.
  const Way* to(SiteId id, std::string_view name) {
    if (id == SiteId::none) return to(name);
    Entry& entry = *entries_[static_cast<std::size_t>(id)];
    if (entry.version != version()) refresh(entry, id);
    return entry.way ? &*entry.way : nullptr;
  }
  SiteId id_of(std::string_view site) {
    const Way* way = to(site);
    return way != nullptr ? way->id : SiteId::none;
  }
  bool has_met(std::string_view site) const { return ids_.contains(site); }
  /// The neighbour on the way to a node; none for this node itself, or one out of reach.
  FaceId face_towards(std::string_view node) const;

 private:
  static constexpr std::uint64_t kNever = ~0ULL;
  struct Entry {
    std::string name;
    std::uint64_t version = kNever;
    std::optional<Way> way;
  };

  std::uint64_t version() const { return routes_.version() + faces_.version(); }
  const Way* look_up(std::string_view host);
  void refresh(Entry& entry, SiteId id) const;

  const NodeName& self_;
  const Routes& routes_;
  const Faces& faces_;
  /// By number. Entry 0 is for whichever site without a number was asked for last.
  std::vector<std::unique_ptr<Entry>> entries_;
  boost::unordered_flat_map<std::string, SiteId, TextHash, std::equal_to<>> ids_;
  std::string latest_host_;
  std::uint64_t latest_version_ = kNever;
  const Way* latest_ = nullptr;
};

}  // namespace hc::ee
