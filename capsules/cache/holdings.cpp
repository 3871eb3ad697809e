#include "capsules/cache/holdings.hpp"

#include "http/vary.hpp"

namespace hc::capsules {

using ee::Counter;

Holdings::Holdings(ee::Context& context, LazyStore& store, PageHooks& hooks, const HoldingReports& reports,
                   pages::HitPath& hit_path, Alarm& work_due)
    : counters_(context.counters),
      store_(store),
      hooks_(hooks),
      reports_(reports),
      hit_path_(hit_path),
      work_due_(work_due),
      wanted_(context.limits.soft_state),
      cost_(context) {}

std::string Holdings::vary_of(const http::CacheKey& key, const pages::Page* except) const {
  std::string list;
  if (!has_variants_) return list;
  for (const pages::PagePtr& page : store_->variants(key)) {
    if (except == nullptr || !page->is_same(*except))
      http::add_to_vary_list(list, http::vary_list(page->response));
  }
  return list;
}

void Holdings::hold(std::string_view site, std::string_view key) {
  if (!store_.install()) return;
  if (store_.holds(key)) return reports_.report(site, key);  // whoever asks again has missed the last report
  wanted_.put(key, true);
}

bool Holdings::insert(const pages::PagePtr& page, const pages::Page* replaced, Occasion occasion,
                      Arrival arrival) {
  if (!page->selector().empty()) {
    has_variants_ = true;
    hit_path_.collect_hits();  // they show which variants are busy
  }
  make_room(*page, occasion);
  const pages::PagePtr newest = store_->newest(page->cache_key());
  const bool is_new = !newest;
  const std::uint64_t variants_evicted = store_->variants_evicted();
  std::vector<pages::PagePtr> evicted = std::move(evicted_);
  if (!store_->insert(page, replaced, evicted)) {
    for (const pages::PagePtr& victim : evicted) on_lost(victim);
    return false;
  }
  if (const auto more = store_->variants_evicted() - variants_evicted; more != 0)
    counters_.count(Counter::variants_evicted, more);
  if (page->is_slice()) {
    slices_.add(page->key(), page->fetch);
    hit_path_.has_slices.store(true, std::memory_order_relaxed);
  }
  if (!wanted_.empty()) wanted_.erase(page->key());
  if (is_new && page->is_respelt()) spellings_.add(page->key());
  if (page->response.terms.has_overlay_fields) {
    if (const auto alias = alias_of(page->key(), page->response)) spellings_.add_alias(page->key(), *alias);
  }
  counters_.report(arrival == Arrival::restored ? Counter::restored : Counter::stored, page->key());
  if (newest) cost_.remove(*newest);
  cost_.add(*page);
  if (arrival == Arrival::fetched || (arrival == Arrival::renewed && is_new))
    reports_.report(page->site(), page->key());

  for (const pages::PagePtr& victim : evicted) departed(victim, Counter::evicted);
  hooks_.on_insert(*page, is_new, occasion, evicted);
  evicted.clear();
  evicted_ = std::move(evicted);
  return true;
}

/// Programs get their say first. Whatever room they leave lacking, the store's own eviction makes.
void Holdings::make_room(const pages::Page& page, Occasion occasion) {
  const ByteCount room = pages::room_of(page, store_.room().measure);
  const auto is_short = [&] { return store_->bytes() + room > store_.room().capacity; };
  if (!is_short() || room > store_.room().capacity) return;
  hit_path_.collect_hits();
  if (!hooks_.has_on_full(occasion.heuristic) || store_->holds(page.cache_key())) return;
  making_room_ = true;
  for (std::size_t before = 0; is_short() && std::exchange(before, store_->objects()) != store_->objects();)
    hooks_.on_full(page, occasion);
  making_room_ = false;
}

void Holdings::touch(const pages::Page& page, std::uint64_t count, const http::Fields* asked) {
  store_->touch(page.cache_key(), count);
  if (has_variants_) store_->touch_variant(page);
  if (hooks_.evictor().program() != nullptr && store_.holds(page.cache_key()))
    hooks_.evictor().tell(ee::Hook::hit, page, asked, count);
}

void Holdings::drop(std::string_view key) {
  wanted_.erase(key);
  remove(key, making_room_ ? Counter::evicted : Counter::dropped);
}

void Holdings::invalidate(std::string_view key) {
  if (!store_.holds(key)) return;
  wanted_.put(key, true);
  remove(key, Counter::invalidated);
}

void Holdings::discard(const pages::Page& page, Counter reason) {
  const pages::PagePtr newest = store_->newest(page.cache_key());
  if (!store_->erase_variant(page))
    return reason == Counter::invalidated ? invalidate(page.key()) : drop(page.key());
  counters_.report(reason, page.key());
  cost_.remove(*newest);
  cost_.add(*store_->newest(page.cache_key()));
}

void Holdings::on_lost(const pages::PagePtr& page) {
  departed(page, Counter::evicted);
  hooks_.on_evict(*page);
}

void Holdings::remove(std::string_view key, Counter reason) {
  const pages::PagePtr page = store_ ? store_->erase(key) : nullptr;
  if (page) departed(page, reason);
}

void Holdings::departed(const pages::PagePtr& page, Counter reason) {
  counters_.report(reason, page->key());
  cost_.remove(*page);
  if (page->is_slice()) slices_.remove(page->key());
  if (page->is_respelt() || spellings_.has_aliases()) spellings_.remove(page->key());
  if (hooks_.evictor().program() != nullptr) {
    hooks_.evictor().note_departure(page);
    if (store_.room().is_live()) work_due_.ring_within({});
  }
  reports_.report(page->site(), page->key());
  if (on_departure_) on_departure_(*page);
}

}  // namespace hc::capsules
