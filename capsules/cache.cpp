#include "capsules/cache.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "http/vary.hpp"

namespace hc::capsules {

using ee::Counter;
using ee::Hook;

const pages::ExpiryPtr& lapsed_lease() {
  static const pages::ExpiryPtr kExpired = std::make_shared<pages::Expiry>(true, Time::min());
  return kExpired;
}

Cache::Cache(ee::Context& context, ee::Environment& environment, CacheSetup setup)
    : downstream(context),
      holding_cost(context),
      prefetches(context.clock),
      sweeper(context, *this),
      context_(context),
      environment_(environment),
      setup_(std::move(setup)),
      wanted_(context.limits.soft_state),
      work_due_(context.clock, [this] { work(); }) {
  load_evictor();
}

void Cache::load_evictor() {
  const ee::CodePtr& code = setup_.eviction.program;
  if (!code || setup_.capacity == 0 || evictor_) return;
  evictor_ = std::make_shared<ee::Instance>(code, ee::Standing::heuristic, context_.limits, context_.clock);
  if (!evictor_->calls(Hook::full)) throw Error(code->file() + ":1: an eviction needs an on_full hook");
  evictor_->introduce(context_.counters);
}

bool Cache::install() {
  if (store_ || setup_.capacity == 0) return store_ != nullptr;
  try {
    open_store();
  } catch (const Error& error) {
    if (std::exchange(trouble_, error.what()) == error.what()) {
      context_.counters.count(Counter::extension_failures);
    } else {
      context_.counters.report(Counter::extension_failures,
                               "keeping no pages until the cache opens: " + trouble_);
    }
    return false;
  }
  return true;
}

void Cache::open_store() {
  const auto make_store = ee::Library::open_installed("cache")->extension().make_store;
  if (make_store == nullptr) throw Error("cache.so is not a cache");
  store_ = make_store({setup_.capacity, context_.clock, setup_.measure, setup_.disk, &context_.counters,
                       [this] { work_soon(); }});
  follow_heuristics();
  hit_path.publish(*store_);
  context_.counters.log(ee::Level::info, "cache installed");
}

void Cache::follow_heuristics() {
  store_->arrange(partitions());
  hit_path.has_hit_hooks = std::ranges::any_of(
      environment_.heuristics().in_force(), [](const auto& entry) { return entry.second->calls(Hook::hit); });
}

pages::Partitions Cache::partitions() const {
  pages::Partitions result;
  const auto& in_force = environment_.heuristics().in_force();
  for (const auto& [site, heuristic] : in_force) {
    if (!site.empty() && heuristic == in_force.begin()->second) continue;
    const std::string asked = setup_.eviction.name.empty() ? heuristic->eviction : setup_.eviction.name;
    result.emplace(site, asked.empty() ? ee::kEvictions.front() : asked);
  }
  return result;
}

void Cache::resize(const CacheSetup& setup) {
  setup_.capacity = setup.capacity;
  setup_.disk = {setup_.disk.folder, setup.disk.size, setup.disk.memory, setup.disk.write_rate,
                 setup_.disk.epoch};
  load_evictor();
  if (!store_) return;
  collect_hits();
  store_->resize(setup_.capacity, setup_.disk);
  work();
}

void Cache::rearrange() {
  wanted_.clear();
  if (!store_) return;
  follow_heuristics();
  if (is_live()) work_soon();
}

void Cache::hold(std::string_view site, std::string_view key) {
  if (!install()) return;
  if (holds(key)) return notify_upstream(site, key);  // whoever asks again has missed that
  wanted_.put(key, true);
}

void Cache::drop(std::string_view key) {
  wanted_.erase(key);
  remove(key, making_room_ ? Counter::evicted : Counter::dropped);
}

void Cache::invalidate(std::string_view key) {
  if (!holds(key)) return;
  wanted_.put(key, true);
  remove(key, Counter::invalidated);
}

void Cache::invalidate_variant(const http::Request& request) {
  if (!remove_variant(request, Counter::invalidated)) invalidate(request.key);
}

void Cache::drop_variant(const http::Request& request) {
  if (!remove_variant(request, Counter::dropped)) drop(request.key);
}

bool Cache::remove_variant(const http::Request& request, Counter reason) {
  const pages::PagePtr page = find(request);
  if (!page) return holds(request.key);
  const pages::PagePtr newest = store_->newest(request.key);
  if (!store_->erase_variant(*page)) return false;
  context_.counters.report(reason, request.key);
  holding_cost.remove(*newest);
  holding_cost.add(*store_->newest(request.key));
  return true;
}

std::string Cache::vary_of(const http::CacheKey& key, const pages::Page* except) const {
  std::string list;
  if (!has_variants_) return list;
  for (const pages::PagePtr& page : store_->variants(key)) {
    if (except == nullptr || !page->is_same(*except))
      http::add_to_vary_list(list, http::vary_list(page->response));
  }
  return list;
}

void Cache::remove(std::string_view key, Counter reason) {
  const pages::PagePtr page = store_ ? store_->erase(key) : nullptr;
  if (page) departed(page, reason);
}

void Cache::departed(const pages::PagePtr& page, Counter reason) {
  context_.counters.report(reason, page->key());
  holding_cost.remove(*page);
  if (page->is_respelt() || spellings.has_aliases()) spellings.remove(page->key());
  if (evictor_) {
    departures_.push_back(page);
    if (is_live()) work_soon();
  }
  notify_upstream(page->site(), page->key());
  observer->on_departure(*page);
}

void Cache::touch(const pages::Page& page, std::uint64_t count) {
  store_->touch(page.cache_key(), count);
  if (has_variants_) store_->touch_variant(page);
  if (evictor_ && holds(page.cache_key())) tell_evictor(Hook::hit, page, count);
}

bool Cache::keep(const pages::PagePtr& page, const pages::Page* replaced, ee::Instance* heuristic,
                 bool renewal) {
  if (!store_ && !install()) return false;
  if (sweeper.has_pending()) sweeper.settle(page->cache_key());
  // A page on disk that left while it was being validated has no body any more, so it needs no room.
  if (has_disk() && !page->is_in_memory() && !holds(page->cache_key())) return true;
  return insert(page, replaced, heuristic, renewal, Counter::stored);
}

bool Cache::insert(const pages::PagePtr& page, const pages::Page* replaced, ee::Instance* heuristic,
                   bool renewal, Counter counter) {
  has_slices_ |= page->response.status == 206;
  if (!page->selector().empty()) {
    has_variants_ = true;
    collect_hits();  // they show which variants are busy
  }
  make_room(*page, heuristic);
  const pages::PagePtr newest = store_->newest(page->cache_key());
  const bool is_new = !newest;
  const std::uint64_t variants_evicted = store_->variants_evicted();
  std::vector<pages::PagePtr> evicted = std::move(evicted_);
  if (!store_->insert(page, replaced, evicted)) {
    for (const pages::PagePtr& victim : evicted) on_lost(victim);
    return false;
  }
  if (const auto more = store_->variants_evicted() - variants_evicted; more != 0)
    context_.counters.count(Counter::variants_evicted, more);
  if (!wanted_.empty()) wanted_.erase(page->key());
  if (is_new && page->is_respelt()) spellings.add(page->key());
  if (page->response.rules.has_overlay_fields) {
    if (const auto alias = alias_of(page->key(), page->response)) spellings.add_alias(page->key(), *alias);
  }
  context_.counters.report(counter, page->key());
  if (newest) holding_cost.remove(*newest);
  holding_cost.add(*page);
  if (counter == Counter::stored && (is_new || !renewal)) notify_upstream(page->site(), page->key());

  for (const pages::PagePtr& victim : evicted) departed(victim, Counter::evicted);
  if (is_new && evictor_) tell_evictor(Hook::store, *page);
  for (const pages::PagePtr& victim : evicted) tell_of_eviction(*victim);
  if (is_new) tell(heuristic, Hook::store, *page);
  evicted.clear();
  evicted_ = std::move(evicted);
  return true;
}

/// Programs get their say first. Whatever room they leave lacking, the store's own eviction makes.
void Cache::make_room(const pages::Page& page, ee::Instance* heuristic) {
  const ByteCount room = pages::room_of(page, setup_.measure);
  const auto is_short = [&] { return store_->bytes() + room > setup_.capacity; };
  if (!is_short() || room > setup_.capacity) return;
  collect_hits();
  const bool has_a_say = evictor_ || (heuristic != nullptr && heuristic->calls(Hook::full));
  if (!has_a_say || store_->holds(page.cache_key())) return;
  making_room_ = true;
  for (std::size_t before = 0; is_short() && std::exchange(before, objects()) != objects();) {
    evictor_ ? tell_evictor(Hook::full, page) : tell(heuristic, Hook::full, page);
    // The eviction had been told of all earlier departures, so these are the pages that it has just chosen.
    for (const pages::PagePtr& victim : std::vector(departures_)) tell_of_eviction(*victim);
  }
  making_room_ = false;
}

void Cache::tell(ee::Instance* program, Hook hook, const pages::Page& page, std::uint64_t count) {
  if (program == nullptr || !program->calls(hook)) return;
  ee::Event event =
      page_event(hook, page.key(), page.site(), page.response, context_.clock.now() - page.born);
  event.count = count;
  environment_.runner().run(*program, event);
}

void Cache::tell_of_eviction(const pages::Page& victim) {
  tell(environment_.heuristics().for_site(victim.site()).get(), Hook::evict, victim);
}

/// Pages go while other hooks are being carried out, so a user's eviction hears of them afterwards: before
/// its next call, or in the next step of `work`.
void Cache::tell_departures() {
  for (const pages::PagePtr& gone : std::exchange(departures_, {})) tell(evictor_.get(), Hook::evict, *gone);
}

void Cache::tell_evictor(Hook hook, const pages::Page& page, std::uint64_t count) {
  tell_departures();
  tell(evictor_.get(), hook, page, count);
}

void Cache::collect_hits() {
  for (pages::HitBatch& batch : hit_path.batches()) {
    for (const pages::Hits& hits : batch.take()) {
      observer->on_hits(*hits.page, hits.count);
      on_workers_hits(hits);
    }
  }
}

void Cache::notify_upstream(std::string_view site, std::string_view key) const {
  const ee::Instance& heuristic = *environment_.heuristics().for_site(site);
  if (!heuristic.calls(Hook::holding)) return;
  const bool held = holds(key);
  context_.faces.send(context_.upstream(site),
                      {ee::Holding{heuristic.code->fingerprint(), std::string(site), std::string(key), held,
                                   held || downstream.covered(site, key)}});
}

}  // namespace hc::capsules
