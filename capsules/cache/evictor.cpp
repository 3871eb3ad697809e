#include "capsules/cache/evictor.hpp"

#include <fmt/core.h>

#include "ee/hook_names.hpp"

namespace hc::capsules {

void Evictor::change_to(const ee::CodePtr& code) {
  if (code && program_ && !program_->disabled && program_->code->fingerprint() == code->fingerprint()) return;
  program_ = nullptr;
  introduction_.reset();
  departures_.clear();
  if (!code) return;
  program_ = ee::load_evictor(code, context_.limits, context_.clock, context_.shared_sandboxes);
  if (store_.room().capacity != 0) program_->introduce(context_.counters);
  if (store_ && store_->objects() != 0) introduction_.emplace();
}

bool Evictor::work() {
  constexpr std::size_t kSlotsPerStep = 256;
  if (!introduction_) return false;
  std::vector<pages::PagePtr> pages;
  store_->visit(introduction_->next_slot, kSlotsPerStep,
                [&](const pages::PagePtr& page, std::uint64_t /*requests*/) { pages.push_back(page); });
  const bool is_last = (introduction_->next_slot += kSlotsPerStep) >= store_->slots();
  for (const pages::PagePtr& page : pages) {
    if (store_.holds(page->cache_key())) tell(ee::Hook::store, *page, nullptr);
  }
  if (is_last) introduction_.reset();
  return !is_last;
}

void Evictor::tell(ee::Hook hook, const pages::Page& page, const http::Fields* asked, std::uint64_t count) {
  if (introduction_ && hook == ee::Hook::hit) tell(ee::Hook::store, page, nullptr);
  if (introduction_ && hook == ee::Hook::store &&
      !introduction_->known.insert(page.cache_key().hash()).second)
    return;
  tell_departures();
  ee::Event event = page_event(hook, page, context_.clock.now(), asked);
  event.count = count;
  run(event);
}

void Evictor::show(ee::Event event, ee::FaceId from) {
  tell_departures();
  event.may_turn_aside = true;  // so that the verdict shows an attempt
  const ee::Verdict verdict = run(event, from);
  if (!verdict.store && !verdict.offer && !verdict.bypass && !verdict.forward &&
      verdict.leg == ee::Leg::first)
    return;
  const std::string note = fmt::format(
      "{}: an eviction only watches in {}, so its verdict is ignored; the heuristic places pages and "
      "requests",
      program_->code->file(), ee::name_of(event.hook));
  if (program_->add_note(note)) context_.counters.report(ee::Counter::program_notes, note);
}

void Evictor::note_departure(const pages::PagePtr& page) {
  if (!introduction_ || introduction_->known.erase(page->cache_key().hash()) != 0)
    departures_.push_back(page);
}

void Evictor::tell_departures() {
  for (const pages::PagePtr& gone : std::exchange(departures_, {})) {
    ee::Event event = page_event(ee::Hook::evict, *gone, context_.clock.now(), nullptr);
    run(event);
  }
}

ee::Verdict Evictor::run(ee::Event& event, ee::FaceId from) {
  if (!program_->timers) environment_.runner().start_timers(*program_);
  return environment_.runner().run(*program_, event, {.from = from});
}

}  // namespace hc::capsules
