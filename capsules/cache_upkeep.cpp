// What a cache does between requests, in short steps: restoring, sweeping, shrinking and re-indexing.
#include <algorithm>

#include "capsules/cache.hpp"

namespace hc::capsules {

void Cache::open_disk(std::uint64_t epoch) {
  if (!has_disk()) return;
  setup_.disk.epoch = epoch;
  open_store();
  work_soon();
}

void Cache::open_site(std::string_view site) {
  constexpr std::size_t kMostSites = 65'535;
  if (!has_disk() || !store_ || open_sites_.size() == kMostSites || open_sites_.contains(site)) return;
  open_sites_.emplace(site, false);
  store_->open_site(site);
  work_soon();
}

bool Cache::work() {
  if (!store_) return false;
  bool has_more = store_->work(*this);
  setup_.capacity = store_->fitted_capacity().value_or(setup_.capacity);
  has_more |= sweeper.work();
  has_more |= announce();
  tell_departures();
  if (has_more) work_soon();
  return has_more;
}

void Cache::on_found(const pages::PagePtr& page) {
  const auto supersedes = [&](const pages::PagePtr& held) {
    return held->fetch >= page->fetch &&
           (held->selector() == page->selector() || held->selector().empty() || page->selector().empty());
  };
  if (std::ranges::any_of(store_->variants(page->cache_key()), supersedes) || sweeper.turns_away(page))
    return;
  insert(page, nullptr, environment_.heuristics().for_site(page->site()).get(), false, ee::Counter::restored);
  if (sweeper.has_pending()) sweeper.settle(page->cache_key());
}

void Cache::on_lost(const pages::PagePtr& page) {
  departed(page, ee::Counter::evicted);
  tell_of_eviction(*page);
}

/// Tells the nodes above of the pages from an earlier run.
bool Cache::announce() {
  constexpr std::size_t kPagesPerStep = 512;
  constexpr Duration kPause = std::chrono::milliseconds(5);
  if (store_->is_restoring()) return false;
  if (announcing_.empty()) {
    announced_ = 0;
    for (auto& [site, is_announced] : open_sites_) {
      if (!std::exchange(is_announced, true) &&
          environment_.heuristics().for_site(site)->calls(ee::Hook::holding))
        announcing_.insert(site);
    }
  }
  if (announcing_.empty()) return false;
  store_->visit(announced_, kPagesPerStep, [&](const pages::PagePtr& page, std::uint64_t /*requests*/) {
    if (announcing_.contains(page->site())) notify_upstream(page->site(), page->key());
  });
  announced_ += kPagesPerStep;
  if (announced_ >= store_->places()) announcing_.clear();
  // At a pace that a link can carry.
  work_due_.ring_within(kPause);
  return false;
}

}  // namespace hc::capsules
