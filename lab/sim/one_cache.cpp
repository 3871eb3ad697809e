#include "lab/sim/one_cache.hpp"

#include "ee/extension.hpp"
#include "http/freshness.hpp"
#include "lab/huge_pages.hpp"

namespace hc::lab {

OneCache::OneCache(const Experiment& experiment, ByteCount capacity, const std::string& eviction)
    : experiment_(experiment),
      library_(ee::Library::open_installed("cache")),
      store_(library_->extension().make_bare_store({capacity, *this, experiment.measure}, eviction)),
      versions_(experiment.pages.size()) {
  reserve_on_huge_pages(pages_, experiment.pages.size());
  std::string key = Layout::site_name(0);
  const std::size_t host_size = key.size();
  for (const PageFacts& facts : experiment.pages) {
    key.resize(host_size);
    pages_.push_back({Duration::max(), facts.size, quick_hash(key.append(facts.target)), kNoSlot,
                      facts.lifetime.value_or(http::kForever) < http::kForever});
  }
}

void OneCache::fetch(const Demand& demand, Page& page) {
  if (page.expires_ever) {
    const PageFacts& facts = experiment_.pages[demand.page];
    const Duration lifetime = facts.lifetime.value_or(Duration(0));
    if (lifetime == Duration(0)) return;
    page.expires = now_ + lifetime - (facts.periodic ? demand.age % lifetime : Duration(0));
  }
  if (demand.version != 0) versions_[demand.page] = demand.version;
  if (page.slot != kNoSlot) {
    store_->renew(page.slot);
    count_copy(demand.page, -1);
    return count_copy(demand.page, 1);
  }
  page.slot = store_->insert(page.hash, pages::room_for(page.size, experiment_.measure), 1, evicted_);
  if (page.slot != kNoSlot) count_copy(demand.page, 1);
  for (const Slot victim : evicted_) forget(by_slot_[victim]);
  evicted_.clear();
  if (page.slot == kNoSlot) return;
  if (page.slot >= by_slot_.size()) by_slot_.resize(page.slot + 1);
  by_slot_[page.slot] = demand.page;
  ++objects_;
}

void OneCache::forget(PageIndex page) {
  pages_[page].slot = kNoSlot;
  --objects_;
  if (reloaded_ != 0) count_copy(page, -1);
}

void OneCache::invalidate(PageIndex page) {
  if (pages_[page].slot == kNoSlot) return;
  store_->erase(pages_[page].slot);
  forget(page);
}

void OneCache::weigh(PageIndex page, double weight) {
  if (pages_[page].slot != kNoSlot) store_->weigh(pages_[page].slot, weight);
}

void OneCache::count_copy(PageIndex page, int sign) {
  if (!pages_[page].expires_ever) return;
  holding_cost();
  const PageFacts& facts = experiment_.pages[page];
  reloaded_ += sign;
  reload_rate_ +=
      sign * static_cast<double>(facts.size) / to_seconds(facts.lifetime.value_or(http::kForever));
  if (reloaded_ == 0) reload_rate_ = 0;
}

double OneCache::holding_cost() {
  return holding_cost_ += reload_rate_ * to_seconds(now_ - std::exchange(accrued_until_, now_));
}

}  // namespace hc::lab
