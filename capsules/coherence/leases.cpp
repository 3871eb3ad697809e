#include "capsules/coherence/leases.hpp"

#include <algorithm>

namespace hc::capsules {

ee::FaceId Leases::parent(std::string_view site) const {
  const auto found = sites_.find(site);
  return found == sites_.end() ? ee::FaceId::none : found->second.parent;
}

pages::ExpiryPtr Leases::expiry(std::string_view site) const {
  const auto found = sites_.find(site);
  return found == sites_.end() ? nullptr : found->second.expiry;
}

Duration Leases::length(std::string_view site) const { return context_.policy_of(site).lease; }

Duration Leases::left(std::string_view site) const {
  const pages::ExpiryPtr held = expiry(site);
  const Time now = context_.clock.now();
  return held ? std::clamp(held->until.load(), now, now + length(site)) - now : Duration(0);
}

std::vector<std::string> Leases::sites_through(ee::FaceId parent) const {
  std::vector<std::string> sites;
  for (const auto& [site, held] : sites_) {
    if (held.parent == parent) sites.push_back(site);
  }
  return sites;
}

void Leases::begin(const std::string& site, ee::FaceId parent) {
  const Time now = context_.clock.now();
  const bool at_origin = parent == context_.faces.server();
  sites_.insert_or_assign(
      site, SiteLease{parent, std::make_shared<pages::Expiry>(true, at_origin ? Time::max() : now), now});
  if (!at_origin) due_.ring_within(length(site) / 3);
}

void Leases::extend(std::string_view site, Time until) {
  const auto found = sites_.find(site);
  if (found == sites_.end()) return;
  std::atomic<Time>& end = found->second.expiry->until;
  end = std::max(end.load(), std::min(until, context_.clock.now() + length(site)));
}

void Leases::end(std::string_view site) {
  const auto found = sites_.find(site);
  if (found == sites_.end()) return;
  found->second.expiry->until = Time::min();
  sites_.erase(found);
}

void Leases::on_lease(ee::FaceId from, const ee::Lease& lease) {
  const auto found = sites_.find(lease.site);
  if (found == sites_.end()) return;
  SiteLease& held = found->second;
  if (lease.granted > Duration(0)) {
    if (from != held.parent) return;
    extend(lease.site, lease.asked + lease.granted);
  } else {
    held.waiting[from] = lease.asked;
    if (left(lease.site) < 2 * length(lease.site) / 3) return renew();
  }
  const Duration granted = left(lease.site);
  for (const auto& [child, asked] : std::exchange(held.waiting, {})) {
    if (granted > Duration(0)) context_.faces.send(child, {ee::Lease{lease.site, asked, granted}});
  }
}

// A node asks when a third is left, or when a child needs more, but not too often.
void Leases::renew() {
  const Time now = context_.clock.now();
  for (auto& [site, held] : sites_) {
    if (held.parent == context_.faces.server()) continue;
    std::erase_if(held.waiting,
                  [&](const auto& child) { return context_.faces.find(child.first) == nullptr; });
    const Duration third = length(site) / 3;
    // No page has this expiry, and no child waits for it.
    if (held.expiry.use_count() == 1 && held.waiting.empty()) {
      due_.ring_within(third);
      continue;
    }
    const Time needed = held.waiting.empty() ? held.expiry->until.load() - third : now;
    if (std::max(needed, held.asked + third / 3) <= now)
      context_.faces.send(held.parent, {ee::Lease{site, held.asked = now, {}}});
    due_.ring_by(std::max(needed, held.asked + third / 3));
  }
}

}  // namespace hc::capsules
