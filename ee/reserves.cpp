#include "ee/reserves.hpp"

#include <algorithm>

namespace hc::ee {

Reserve Reserves::set_aside(std::uint32_t& budget) {
  const auto [nodes, link_ends] = context_.routes.extent();
  if (nodes < 2 || budget < link_ends + nodes) return {};
  // Up to half of the budget goes on links to answer by, which no route needs more of than there are nodes.
  const std::uint64_t affordable = (budget / 2 - std::min<std::uint64_t>(budget / 2, link_ends)) / nodes;
  const std::uint64_t spare =
      std::clamp<std::uint64_t>(affordable, 1, std::min<std::uint64_t>(nodes - 1, Reserve::kMostSpare));
  budget -= static_cast<std::uint32_t>(link_ends + nodes * spare);
  // The node's random numbers are left alone, so that a program's draws do not depend on its floods.
  const auto now = static_cast<std::uint64_t>(context_.clock.now().time_since_epoch().count());
  return {quick_hash(context_.name, (now << 20U) + ++made_) | 1U, static_cast<std::uint32_t>(spare)};
}

bool Reserves::draw(const Reserve& reserve, std::uint32_t links) {
  if (reserve.id == 0) return false;
  const std::string id = std::to_string(reserve.id);
  const std::uint64_t* earlier = drawn_.find(id);
  const std::uint64_t drawn = links + (earlier != nullptr ? *earlier : 0);
  if (drawn > context_.faces.neighbours().size() + reserve.spare) return false;
  drawn_.put(id, drawn);
  return true;
}

}  // namespace hc::ee
