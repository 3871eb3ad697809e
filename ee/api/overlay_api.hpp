#pragma once

#include "ee/context.hpp"
#include "http/slice.hpp"

namespace hc::ee {

/// Throws Error for a name that is no neighbour's. A neighbour whose link is down is still one.
void require_neighbour(const Context& context, std::string_view name);

/// What a hook may learn of its node, and of the node's place in the overlay. Guests may use all of it. The
/// views last until the hook returns.
class OverlayApi {
 public:
  /// `site` is that of the hook's event, and may be empty.
  OverlayApi(const Context& context, std::string_view site) : context_(context), site_(site) {}

  std::string_view name() const { return context_.name; }
  Time now() const { return context_.clock.now(); }
  std::uint64_t random() const { return context_.random(); }
  bool is_edge() const { return context_.is_edge; }
  double centrality() const { return context_.routes.centrality(); }
  std::string_view cache_for(std::string_view key) const { return context_.routes.cache_for(key); }
  /// A slice has the owner of its page. Without `part`, the slice's own part counts.
  Owners owners_of(std::string_view key, std::optional<std::uint64_t> part) const {
    const auto [page, slice] = http::split_key(key);
    return context_.routes.owners_of(
        quick_hash(page, context_.is_replica ? part.value_or(http::part_of_slice(slice.value_or(0))) : 0));
  }

  std::vector<std::string_view> neighbours() const {
    std::vector<std::string_view> names;
    for (const auto& [name, face] : context_.faces.neighbours()) names.emplace_back(name);
    return names;
  }

  /// Nothing while the link is down. Throws Error as `require_neighbour` does.
  std::optional<LinkFacts> link_to(std::string_view neighbour) const;

  /// The origin node of the event's site. Empty if the site has none.
  std::string_view origin() const {
    const Way* way = way_to_site();
    return way != nullptr ? way->site.origin : std::string_view();
  }

  std::optional<Route> route_to(std::string_view node) const {
    const Way* way = way_to_site();
    return way != nullptr && way->site.origin == node ? way->route : context_.routes.route_to(node);
  }

 private:
  const Way* way_to_site() const { return site_.empty() ? nullptr : context_.way_to(site_); }

  const Context& context_;
  std::string_view site_;
};

}  // namespace hc::ee
