#include "ee/api/overlay_api.hpp"

#include <fmt/format.h>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc::ee {

// Replicas come and go, so any name may be that of one that has gone.
void require_neighbour(const Context& context, std::string_view name) {
  constexpr std::size_t kMostShown = 10;
  constexpr std::size_t kLongestShown = 64;
  if (context.faces.knows(name) || (context.is_replica && name != context.name)) return;
  std::vector<std::string_view> names = OverlayApi(context, {}).neighbours();
  const bool has_more = names.size() > kMostShown;
  names.resize(std::min(names.size(), kMostShown));
  throw Error(fmt::format(
      "'{}' is not a neighbour of {}, which has {}{}", printable(name.substr(0, kLongestShown)), context.name,
      names.empty() ? "none" : fmt::to_string(fmt::join(names, ", ")), has_more ? " and more" : ""));
}

std::optional<LinkFacts> OverlayApi::link_to(std::string_view neighbour) const {
  const FaceId face = context_.faces.neighbour(neighbour);
  const FaceInfo* link = context_.faces.find(face);
  if (link == nullptr) return require_neighbour(context_, neighbour), std::nullopt;
  return LinkFacts{link->cost, link->delay, context_.faces.load(face),
                   context_.routes.route_between(neighbour, origin())};
}

}  // namespace hc::ee
