#include "capsules/coherence/interests.hpp"

namespace hc::capsules {

using ee::Consistency;
using ee::Interest;

Interest Interests::choose(std::string_view site, std::string_view key, bool has_children) {
  if (const PageRates* known = rates(site, key)) return known->best(context_.clock.now(), has_children);
  const Consistency mode = room_.capacity > 0 ? context_.policy_of(site).consistency : Consistency::validate;
  if (mode == Consistency::replicate) return Interest::versions;
  return mode == Consistency::invalidate ? Interest::invalidations : Interest::none;
}

PageRates* Interests::rates(std::string_view site, std::string_view key) {
  if (room_.capacity == 0 || context_.policy_of(site).consistency != Consistency::adaptive) return nullptr;
  if (rates_.peek(key) == nullptr) rates_.put(key, PageRates(context_.clock.now()));
  return rates_.find(key);
}

void Interests::note_unsubscribed(std::string_view key) {
  if (PageRates* known = rates_.find(key)) known->note_unsubscribed();
}

}  // namespace hc::capsules
