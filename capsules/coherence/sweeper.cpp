#include "capsules/coherence/sweeper.hpp"

#include <algorithm>

#include "capsules/cache.hpp"
#include "capsules/coherence/purge_log.hpp"

namespace hopcache::capsules {
namespace {

constexpr std::size_t kChecksPerStep = 1024;
constexpr std::size_t kMostMissed = 1 << 18;

}  // namespace

Sweeper::Order::Order(ee::Purge given, std::uint64_t last, Time now) : purge(std::move(given)), cutoff(last) {
  const bool is_doubt = purge.strength == ee::Purge::Strength::doubt;
  if (purge.strength != ee::Purge::Strength::hard)
    expiry = std::make_shared<pages::Expiry>(false, is_doubt ? Time::max() : now, is_doubt);
}

void Sweeper::purge(const ee::Purge& purge, std::uint64_t cutoff) {
  ++begun_;
  const pages::Store* const store = cache_.store();
  if (store == nullptr) return;
  auto order = std::make_shared<const Order>(purge, cutoff, context_.clock.now());
  if (!names_one_url(purge) || missed_.size() == kMostMissed) return add_pending(std::move(order));
  if (store->is_restoring()) {
    if (missed_.empty()) first_missed_ = begun_;
    missed_[url_hash(purge.subject)] = cutoff;
  }
  // A film may have thousands of slices.
  const std::vector<std::string> keys = cache_.spellings.of(purge.subject);
  if (keys.size() > kChecksPerStep) return add_pending(std::move(order));
  for (const std::string& key : keys) carry_out(*order, key);
}

void Sweeper::add_pending(std::shared_ptr<const Order> order) {
  std::uint64_t number = begun_;
  if (pending_.size() == kMostPending) {
    context_.counters.report(ee::Counter::purges_missed,
                             "more than the sweep keeps up with; dropping all pages");
    order = std::make_shared<const Order>(purge_of_everything(), order->cutoff, context_.clock.now());
    number = pending_.front().number;
    pending_.clear();
  }
  if (pending_.empty()) position_ = {};
  pending_.push_back({std::move(order), number, {position_.first + 1, position_.second}});
  const pages::Store& store = *cache_.store();
  if (!store.is_restoring() && (!cache_.is_live() || store.places() <= kChecksPerStep)) sweep(store.places());
  if (!cache_.is_live()) return;
  publish();
  cache_.work_soon();
}

void Sweeper::publish() {
  if (pending_.empty()) return cache_.hit_path.suspicion.publish(nullptr);
  cache_.hit_path.suspicion.publish(
      std::make_shared<pages::HitPath::Suspicion>([all = pending_](const pages::Page& page) {
        return std::ranges::any_of(all, [&](const Pending& pending) { return pending.order->takes(page); });
      }));
}

void Sweeper::carry_out(const Order& order, const http::CacheKey& key) {
  pages::Store& store = *cache_.store();
  const std::vector<pages::PagePtr> variants = store.variants(key);
  const auto meant =
      std::ranges::find_if(variants, [&](const pages::PagePtr& page) { return order.takes(*page); });
  if (meant == variants.end()) return;
  const pages::Page& page = **meant;
  const pages::ExpiryPtr& expiry = page.expiry && page.expiry->strong ? lapsed_lease() : order.expiry;
  // It may be asked twice about a page that it leaves in the cache.
  if (order.expiry && page.expiry == order.expiry) return;
  context_.counters.report(ee::Counter::purged, page.key());
  if (order.purge.id != 0) {
    constexpr ByteCount kPerSite = 128;
    ee::Copies copies = copies_taken(order.purge.id);
    copies[std::string(page.site())] += variants.size();
    const ByteCount size = kPerSite * copies.size();
    copies_.put(std::to_string(order.purge.id), std::move(copies), size);
  }
  order.expiry ? store.set_expiry(key, expiry) : cache_.invalidate(page.key());
}

void Sweeper::settle(const http::CacheKey& key) {
  const std::vector<pages::PagePtr> variants = cache_.store()->variants(key);
  for (const Pending& pending : pending_) {
    if (std::ranges::any_of(variants,
                            [&](const pages::PagePtr& page) { return pending.order->takes(*page); }))
      carry_out(*pending.order, key);
  }
}

bool Sweeper::has_missed(const pages::Page& page) const {
  if (missed_.empty()) return false;
  const auto is_missed = [&](std::string_view key) {
    const auto found = missed_.find(url_hash(key));
    return found != missed_.end() && page.fetch <= found->second;
  };
  const auto alias = alias_of(page.key(), page.response);
  return is_missed(page.key()) || (alias && is_missed(*alias));
}

bool Sweeper::work() {
  if (cache_.store()->is_restoring()) return false;
  if (!missed_.empty()) missed_ = {};
  const std::size_t before = pending_.size();
  if (before == 0) return false;
  sweep(std::max<std::size_t>(kChecksPerStep / before, 16));
  if (pending_.size() != before) publish();
  return !pending_.empty();
}

void Sweeper::sweep(std::size_t places) {
  const pages::Store& store = *cache_.store();
  std::vector<pages::PagePtr> meant;
  store.visit(position_.second, places, [&](const pages::PagePtr& page, std::uint64_t /*requests*/) {
    if (!meant.empty() && meant.back()->key() == page->key()) return;
    if (std::ranges::any_of(pending_, [&](const Pending& pending) { return pending.order->takes(*page); }))
      meant.push_back(page);
  });
  for (const pages::PagePtr& page : meant) settle(page->cache_key());
  position_.second += places;
  if (position_.second >= store.places()) position_ = {position_.first + 1, 0};
  std::erase_if(pending_, [&](const Pending& pending) { return pending.end <= position_; });
}

std::uint64_t Sweeper::finished() const {
  return std::min(pending_.empty() ? begun_ : pending_.front().number - 1,
                  missed_.empty() ? begun_ : first_missed_ - 1);
}

ee::Copies Sweeper::copies_taken(std::uint64_t id) const {
  const ee::Copies* copies = copies_.peek(std::to_string(id));
  return copies != nullptr ? *copies : ee::Copies();
}

}  // namespace hopcache::capsules
