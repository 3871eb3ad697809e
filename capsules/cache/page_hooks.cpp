#include "capsules/cache/page_hooks.hpp"

namespace hc::capsules {

using ee::Hook;

void PageHooks::on_full(const pages::Page& page, Occasion occasion) {
  if (!evictor_.chooses_victims()) return tell(Hook::full, page, occasion);
  evictor_.tell(Hook::full, page, occasion.asked);
  // The evictor had been told of all earlier departures, so these are the pages that it has just chosen.
  for (const pages::PagePtr& victim : std::vector(evictor_.departures())) on_evict(*victim);
}

void PageHooks::on_insert(const pages::Page& page, bool is_new_key, Occasion occasion,
                          std::span<const pages::PagePtr> victims) {
  if (is_new_key && evictor_.program() != nullptr) evictor_.tell(Hook::store, page, occasion.asked);
  for (const pages::PagePtr& victim : victims) on_evict(*victim);
  if (is_new_key) tell(Hook::store, page, occasion);
}

void PageHooks::on_evict(const pages::Page& victim) {
  tell(Hook::evict, victim, {environment_.heuristics().for_site(victim.site()).get()});
}

void PageHooks::tell(Hook hook, const pages::Page& page, Occasion occasion) {
  if (occasion.heuristic == nullptr || !occasion.heuristic->calls(hook)) return;
  ee::Event event = page_event(hook, page, context_.clock.now(), occasion.asked);
  environment_.runner().run(*occasion.heuristic, event);
}

}  // namespace hc::capsules
