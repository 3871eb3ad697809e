#include "capsules/cache/page_hooks.hpp"

#include "base/error.hpp"

namespace hc::capsules {

using ee::Hook;

void PageHooks::load_evictor() {
  if (!evictor_code_ || evictor_) return;
  evictor_ =
      std::make_shared<ee::Instance>(evictor_code_, ee::Standing::heuristic, context_.limits, context_.clock);
  if (!evictor_->calls(Hook::full))
    throw Error(evictor_code_->file() + ":1: an eviction needs an on_full hook");
  evictor_->introduce(context_.counters);
}

void PageHooks::on_full(const pages::Page& page, ee::Instance* heuristic) {
  evictor_ ? tell_evictor(Hook::full, page) : tell(heuristic, Hook::full, page);
  // The evictor had been told of all earlier departures, so these are the pages that it has just chosen.
  for (const pages::PagePtr& victim : std::vector(departures_)) on_evict(*victim);
}

void PageHooks::on_insert(const pages::Page& page, bool is_new_key, ee::Instance* heuristic,
                          std::span<const pages::PagePtr> victims) {
  if (is_new_key && evictor_) tell_evictor(Hook::store, page);
  for (const pages::PagePtr& victim : victims) on_evict(*victim);
  if (is_new_key) tell(heuristic, Hook::store, page);
}

void PageHooks::on_evict(const pages::Page& victim) {
  tell(environment_.heuristics().for_site(victim.site()).get(), Hook::evict, victim);
}

void PageHooks::tell_departures() {
  for (const pages::PagePtr& gone : std::exchange(departures_, {})) tell(evictor_.get(), Hook::evict, *gone);
}

void PageHooks::tell_evictor(Hook hook, const pages::Page& page, std::uint64_t count) {
  tell_departures();
  tell(evictor_.get(), hook, page, count);
}

void PageHooks::tell(ee::Instance* program, Hook hook, const pages::Page& page, std::uint64_t count) {
  if (program == nullptr || !program->calls(hook)) return;
  ee::Event event =
      page_event(hook, page.key(), page.site(), page.response, context_.clock.now() - page.born);
  event.count = count;
  environment_.runner().run(*program, event);
}

}  // namespace hc::capsules
