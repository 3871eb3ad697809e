#include "capsules/holdings.hpp"

#include <algorithm>

#include "base/bloom_filter.hpp"
#include "base/error.hpp"
#include "capsules/coherence/purge_log.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {

using ee::Counter;
using ee::Hook;

ee::Event page_event(Hook hook, std::string_view key, std::string_view site, const http::Response& response,
                     Duration age) {
  const http::ResponseRules& rules = response.rules;
  const bool ever_fresh = !rules.no_cache && rules.lifetime > Duration(0);
  return {.hook = hook,
          .key = key,
          .site = site,
          .size = response.length,
          .lifetime = ever_fresh ? rules.lifetime : std::nullopt,
          .age = age,
          .fields = &response.fields};
}

const ee::TermPtr& expired_term() {
  static const ee::TermPtr kExpired = std::make_shared<ee::Term>(true, Time::min());
  return kExpired;
}

Holdings::Holdings(ee::Context& context, ee::Environment& environment, CacheSetup setup)
    : context_(context),
      environment_(environment),
      setup_(std::move(setup)),
      wanted_(context.limits.soft_state),
      downstream_(context),
      holding_cost_(context),
      prefetches_(context.clock) {
  const ee::CodePtr& code = setup_.eviction.program;
  if (!code || setup_.capacity == 0) return;
  evictor_ = std::make_shared<ee::Instance>(code, ee::Standing::heuristic, context.limits, context.clock);
  if (!evictor_->calls(Hook::full)) throw Error(code->file() + ":1: an eviction needs an on_full hook");
  evictor_->introduce(context.journal);
}

bool Holdings::install() {
  if (store_ || setup_.capacity == 0) return store_ != nullptr;
  try {
    const auto make_store = ee::Library::open_installed("cache")->extension().make_store;
    if (make_store == nullptr) throw Error("cache.so is not a cache");
    store_ = make_store({setup_.capacity, context_.clock, setup_.measure});
  } catch (const Error& error) {
    if (std::exchange(trouble_, error.what()) == error.what()) {
      context_.journal.count(Counter::extension_failures);
    } else {
      context_.journal.report(Counter::extension_failures,
                              "keeping no pages until the cache opens: " + trouble_);
    }
    return false;
  }
  store_->arrange(partitions());
  hit_path_.publish(*store_);
  context_.journal.log(ee::Level::info, "cache installed");
  return true;
}

ee::Partitions Holdings::partitions() const {
  ee::Partitions result;
  const auto& in_force = environment_.heuristics().in_force();
  for (const auto& [site, heuristic] : in_force) {
    if (!site.empty() && heuristic == in_force.begin()->second) continue;
    const std::string asked = setup_.eviction.name.empty() ? heuristic->eviction : setup_.eviction.name;
    result.emplace(site, asked.empty() ? ee::kEvictions.front() : asked);
  }
  return result;
}

void Holdings::rearrange() {
  wanted_.clear();
  if (store_) store_->arrange(partitions());
}

void Holdings::hold(std::string_view site, std::string_view key) {
  if (!install()) return;
  if (holds(key)) return notify_upstream(site, key);  // whoever asks again has missed that
  wanted_.put(key, true);
}

void Holdings::drop(std::string_view key) {
  wanted_.erase(key);
  remove(key, making_room_ ? Counter::evicted : Counter::dropped);
}

void Holdings::invalidate(std::string_view key) {
  if (!holds(key)) return;
  wanted_.put(key, true);
  remove(key, Counter::invalidated);
}

void Holdings::invalidate_variant(const http::Request& request) {
  if (!remove_variant(request, Counter::invalidated)) invalidate(request.key);
}

void Holdings::drop_variant(const http::Request& request) {
  if (!remove_variant(request, Counter::dropped)) drop(request.key);
}

bool Holdings::remove_variant(const http::Request& request, Counter reason) {
  const ee::PagePtr page = find(request);
  if (!page) return holds(request.key);
  const ee::PagePtr newest = store_->newest(request.key);
  if (!store_->erase_variant(*page)) return false;
  context_.journal.report(reason, request.key);
  holding_cost_.remove(*newest);
  holding_cost_.add(*store_->newest(request.key));
  return true;
}

std::string Holdings::vary_of(std::string_view key, const ee::Page* except) const {
  std::string list;
  if (!has_variants_) return list;
  for (const ee::PagePtr& page : store_->variants(key)) {
    if (page.get() != except) http::add_to_vary_list(list, http::vary_list(page->response));
  }
  return list;
}

ee::Copies Holdings::purge(const ee::Purge& purge) {
  if (!store_) return {};
  const PurgeFilter filter(purge);
  std::vector<ee::PagePtr> meant;
  const auto consider = [&](const ee::PagePtr& page, std::uint64_t /*requests*/) {
    const bool is_known = !meant.empty() && page && meant.back()->key() == page->key();
    if (page && !is_known && filter.matches(page->site(), page->key(), &page->response))
      meant.push_back(page);
  };
  if (filter.names_one_url()) {
    for (const std::string& key : spellings_.of(purge.subject)) consider(store_->newest(key), 0);
  } else {
    store_->for_each(consider);
  }

  using Strength = ee::Purge::Strength;
  const bool is_doubt = purge.strength == Strength::doubt;
  const auto term =
      std::make_shared<ee::Term>(false, is_doubt ? Time::max() : context_.clock.now(), is_doubt);
  ee::Copies copies;
  for (const ee::PagePtr& page : meant) {
    context_.journal.report(Counter::purged, page->key());
    copies[std::string(page->site())] += has_variants_ ? store_->variants(page->key()).size() : 1;
    if (purge.strength == Strength::hard) {
      invalidate(page->key());
    } else {
      store_->set_term(page->key(), page->term && page->term->strong ? expired_term() : term);
    }
  }
  return copies;
}

void Holdings::set_term(std::string_view key, const ee::TermPtr& term) {
  if (store_) store_->set_term(key, term);
}

bool Holdings::remove(std::string_view key, Counter reason) {
  const ee::PagePtr page = store_ ? store_->erase(key) : nullptr;
  if (page) departed(page, reason);
  return page != nullptr;
}

void Holdings::departed(const ee::PagePtr& page, Counter reason) {
  context_.journal.report(reason, page->key());
  holding_cost_.remove(*page);
  if (page->is_respelt()) spellings_.remove(page->key());
  if (evictor_) departures_.push_back(page);
  notify_upstream(page->site(), page->key());
  observer_->on_departure(*page);
}

void Holdings::weigh(std::string_view key, double weight) {
  if (store_) store_->weigh(key, weight);
}

std::optional<std::vector<ee::Victim>> Holdings::victims(std::string_view site, ByteCount size) const {
  if (!could_hold(size) || setup_.capacity == 0) return std::nullopt;
  return store_ ? store_->victims(site, room_for(size)) : std::vector<ee::Victim>();
}

std::string Holdings::bloom_filter(std::string_view site, std::size_t bits, unsigned hashes) const {
  std::string filter = bloom::make(bits, hashes);
  if (!store_) return filter;
  store_->for_each([&](const ee::PagePtr& page, std::uint64_t /*requests*/) {
    if (site.empty() || page->site() == site) bloom::add(filter, page->key());
  });
  return filter;
}

std::vector<Busy> Holdings::busiest(std::size_t count) const {
  std::vector<Busy> chosen;
  if (!store_ || count == 0) return chosen;
  store_->for_each([&](const ee::PagePtr& page, std::uint64_t requests) {
    if ((chosen.size() == count && requests <= chosen.back().requests) || page != store_->newest(page->key()))
      return;
    chosen.insert(std::ranges::upper_bound(chosen, requests, std::greater(), &Busy::requests),
                  {page, requests});
    if (chosen.size() > count) chosen.pop_back();
  });
  return chosen;
}

void Holdings::touch(const ee::Page& page, std::uint64_t count) {
  store_->touch(page.key(), count);
  if (has_variants_) store_->touch_variant(page);
  if (evictor_ && holds(page.key())) tell_evictor(Hook::hit, page, count);
}

bool Holdings::keep(const ee::PagePtr& page, const ee::Page* replaced, ee::Instance* heuristic,
                    bool renewal) {
  if (!install()) return false;
  if (!page->selector().empty()) {
    has_variants_ = true;
    collect_hits();  // they show which variants are busy
  }
  make_room(*page, heuristic);
  const ee::PagePtr newest = store_->newest(page->key());
  const bool is_new = !newest;
  const std::uint64_t variants_evicted = store_->variants_evicted();
  std::vector<ee::PagePtr> evicted;
  if (!store_->insert(page, replaced, evicted)) return false;
  if (const auto more = store_->variants_evicted() - variants_evicted; more != 0)
    context_.journal.count(Counter::variants_evicted, more);
  if (!wanted_.empty()) wanted_.erase(page->key());
  if (is_new && page->is_respelt()) spellings_.add(page->key());
  context_.journal.report(Counter::stored, page->key());
  if (newest) holding_cost_.remove(*newest);
  holding_cost_.add(*page);
  if (is_new || !renewal) notify_upstream(page->site(), page->key());

  for (const ee::PagePtr& victim : evicted) departed(victim, Counter::evicted);
  if (is_new && evictor_) tell_evictor(Hook::store, *page);
  for (const ee::PagePtr& victim : evicted)
    tell(environment_.heuristics().for_site(victim->site()).get(), Hook::evict, *victim);
  if (is_new) tell(heuristic, Hook::store, *page);
  return true;
}

/// Programs get their say first. Whatever room they leave lacking, the store's own eviction makes.
void Holdings::make_room(const ee::Page& page, ee::Instance* heuristic) {
  const ByteCount room = ee::room_of(page, setup_.measure);
  const auto is_short = [&] { return store_->bytes() + room > setup_.capacity; };
  if (!is_short() || room > setup_.capacity) return;
  collect_hits();
  const bool has_a_say = evictor_ || (heuristic != nullptr && heuristic->calls(Hook::full));
  if (!has_a_say || store_->holds(page.key())) return;
  making_room_ = true;
  for (std::size_t before = 0; is_short() && std::exchange(before, objects()) != objects();) {
    evictor_ ? tell_evictor(Hook::full, page) : tell(heuristic, Hook::full, page);
  }
  making_room_ = false;
}

void Holdings::tell(ee::Instance* program, Hook hook, const ee::Page& page, std::uint64_t count) {
  if (program == nullptr || !program->calls(hook)) return;
  ee::Event event =
      page_event(hook, page.key(), page.site(), page.response, context_.clock.now() - page.born);
  event.count = count;
  environment_.runner().run(*program, event);
}

/// Pages go while other hooks are being carried out, so it hears of those just before its next call.
void Holdings::tell_evictor(Hook hook, const ee::Page& page, std::uint64_t count) {
  for (const ee::PagePtr& gone : std::exchange(departures_, {})) tell(evictor_.get(), Hook::evict, *gone);
  tell(evictor_.get(), hook, page, count);
}

void Holdings::collect_hits() {
  for (ee::HitBatch& batch : hit_path_.batches()) {
    for (const auto& [page, count, latest] : batch.take()) {
      context_.journal.count(Counter::requests, count);
      context_.journal.count(Counter::hits, count);
      prefetches_.earn(count);
      touch(*page, count);
      observer_->on_hits(*page, count);
      downstream_.note_request(ee::FaceId::none, page->site(), page->key(), false);
      tell(environment_.heuristics().for_site(page->site()).get(), Hook::hit, *page, count);
    }
  }
}

void Holdings::notify_upstream(std::string_view site, std::string_view key) const {
  const ee::Instance& heuristic = *environment_.heuristics().for_site(site);
  if (!heuristic.calls(Hook::holding)) return;
  const bool held = holds(key);
  context_.faces.send(context_.upstream(site),
                      {ee::Holding{heuristic.code->fingerprint(), std::string(site), std::string(key), held,
                                   held || covered(site, key)}});
}

}  // namespace hopcache::capsules
