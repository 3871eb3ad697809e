#include "capsules/cache/holding_cost.hpp"

#include <utility>

namespace hc::capsules {

void HoldingCost::change(const pages::Page& page, int sign) {
  const Duration lifetime = page.response.terms.lifetime.value_or(Duration(0));
  auto found = sites_.find(page.site());
  if (found == sites_.end()) found = sites_.emplace(page.site(), Site{}).first;
  Site& site = found->second;
  accrue(page.site(), site);
  site.bytes_per_second += sign * static_cast<double>(page.size()) / to_seconds(lifetime);
  site.pages += sign;
  if (site.pages == 0) sites_.erase(found);
}

/// While the origin node is out of reach, its last known distance counts.
void HoldingCost::accrue(std::string_view name, Site& site) {
  const Time now = context_.clock.now();
  total_ += site.bytes_per_second * site.distance * to_seconds(now - std::exchange(site.since, now));
  if (const ee::Way* way = context_.way_to(name); way != nullptr && way->route)
    site.distance = way->route->cost;
}

double HoldingCost::total() {
  for (auto& [name, site] : sites_) accrue(name, site);
  return total_;
}

}  // namespace hc::capsules
