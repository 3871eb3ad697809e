#include "capsules/coherence/sweeper.hpp"

#include <algorithm>

#include "capsules/coherence/digests.hpp"

namespace hc::capsules {
namespace {

/// A step's allowance. A slot takes one of it, and more for a long head, which may have many tags.
constexpr std::size_t kChecksPerStep = 1024;
constexpr std::size_t kHeadBytesPerCheck = 512;
constexpr ByteCount kMemoryForCounts = 16 * kMiB;

}  // namespace

Sweeper::Sweeper(ee::Context& context, const LazyStore& store, Holdings& holdings, pages::HitPath& hit_path,
                 Alarm& work_due)
    : context_(context),
      store_(store),
      holdings_(holdings),
      hit_path_(hit_path),
      work_due_(work_due),
      copies_(kMemoryForCounts),
      allowance_(kChecksPerStep) {}

void Sweeper::purge(const ee::Purge& purge, std::uint64_t cutoff) {
  ++begun_;
  if (!store_) return;
  for (const PurgeName name : names_in(purge)) {
    const Order order = order_for(name, purge.id, cutoff);
    const bool is_finished = purge.scope != ee::Purge::Scope::names && finish_now(purge, name, order);
    if (!is_finished || store_->is_restoring()) add_pending(name, order, !is_finished);
  }
  // In an experiment, no work takes time.
  if (!store_.room().is_live()) {
    while (work()) {
    }
  } else if (has_pending() || allowance_ != kChecksPerStep) {
    work_due_.ring_within({});
  }
}

Sweeper::Order Sweeper::order_for(PurgeName name, std::uint64_t id, std::uint64_t cutoff) const {
  // Any page may have been among the forgotten purges, so none is used again unless the server confirms it.
  if (name.kind() == PurgeName::Kind::forgotten) return {cutoff, id, pages::lapsed_lease()};
  if (name.strength() == ee::Purge::Strength::hard) return {cutoff, id, nullptr};
  const bool is_doubt = name.strength() == ee::Purge::Strength::doubt;
  return {cutoff, id,
          std::make_shared<pages::Expiry>(false, is_doubt ? Time::max() : context_.clock.now(), is_doubt)};
}

bool Sweeper::finish_now(const ee::Purge& purge, PurgeName name, const Order& order) {
  const pages::Store& store = *store_.get();
  const bool is_tag = name.kind() == PurgeName::Kind::tag;
  if (is_tag && !store.next_tagged(name.short_hash(), 0)) return true;
  PurgeBatch alone;
  alone.add(name, order);
  if (!names_one_url(purge)) {
    alone.search_for(name);
    return (is_tag || store.slots() <= allowance_) && sweep(alone, allowance_);
  }
  // A film may have thousands of slices.
  const std::vector<std::string> keys = holdings_.spellings().of(purge.subject);
  if (keys.size() > kChecksPerStep) return false;
  for (const std::string& key : keys) carry_out(alone, store.variants(key));
  return true;
}

void Sweeper::add_pending(PurgeName name, const Order& order, bool needs_search) {
  const auto is_full = [&] { return waiting_ && waiting_->size() >= kMostWaiting; };
  // Purges that come faster than they are swept have to wait for the sweep.
  while (is_full() && work()) {
  }
  if (is_full()) {
    context_.counters.report(ee::Counter::purges_missed,
                             "too many while the disk is being read; every page will be validated");
    const PurgeName all = names_in(forgotten_purges()).front();
    waiting_->add(all, order_for(all, 0, order.cutoff));
    return waiting_->search_for(all);
  }
  if (!waiting_) {
    waiting_ = std::make_shared<PurgeBatch>(begun_);
    publish_suspicion();
  }
  waiting_->add(name, order);
  if (needs_search) waiting_->search_for(name);
}

void Sweeper::publish_suspicion() {
  if (!has_pending()) return hit_path_.suspicion.publish(nullptr);
  hit_path_.suspicion.publish(std::make_shared<pages::HitPath::Suspicion>(
      [older = sweeping_, newer = waiting_](const pages::Page& page) {
        return (older && older->is_about(page)) || (newer && newer->is_about(page));
      }));
}

bool Sweeper::work() {
  allowance_ = kChecksPerStep;
  if (!has_pending() || store_->is_restoring()) return false;
  if (!sweeping_) sweeping_ = std::exchange(waiting_, nullptr);
  if (std::size_t step = kChecksPerStep; sweep(*sweeping_, step)) {
    sweeping_ = nullptr;
    publish_suspicion();
  }
  return has_pending();
}

bool Sweeper::sweep(PurgeBatch& batch, std::size_t& allowance) {
  const pages::Store& store = *store_.get();
  std::vector<pages::PagePtr> variants;
  while (const auto slot = batch.next_slot(store)) {
    if (allowance == 0) return false;
    std::size_t head_bytes = 0;
    variants.clear();
    store.visit(*slot, 1, [&](const pages::PagePtr& page, std::uint64_t /*requests*/) {
      head_bytes += page->response.fields.wire().size();
      variants.push_back(page);
    });
    carry_out(batch, variants);
    batch.pass(*slot);
    allowance -= std::min(allowance, 1 + head_bytes / kHeadBytesPerCheck);
  }
  return true;
}

void Sweeper::catch_up(const http::CacheKey& key) {
  if (sweeping_) carry_out(*sweeping_, store_->variants(key));
  if (waiting_) carry_out(*waiting_, store_->variants(key));
}

void Sweeper::carry_out(const PurgeBatch& batch, std::span<const pages::PagePtr> variants) {
  pages_checked_ += variants.size();
  for (const Order* order : batch.orders_for(variants)) {
    const pages::Page& page = *variants.back();
    // It may be asked twice about a page that it leaves in the cache.
    if (order->expiry &&
        std::ranges::count(variants, order->expiry, &pages::Page::expiry) == std::ssize(variants))
      continue;
    count(*order, variants);
    if (!order->expiry) return holdings_.invalidate(page.key());
    const bool has_lease = std::ranges::any_of(
        variants, [](const pages::PagePtr& one) { return one->expiry && one->expiry->strong; });
    store_->set_expiry(page.cache_key(), has_lease ? pages::lapsed_lease() : order->expiry);
  }
}

bool Sweeper::turns_away(const pages::PagePtr& page) {
  if (!waiting_) return false;
  const PurgeBatch::Orders orders = waiting_->orders_for({&page, 1});
  if (orders.empty() || orders.front()->expiry) return false;
  count(*orders.front(), {&page, 1});
  // Its key's other variants and older versions go with it, as they would have if it had been found first.
  const pages::PagePtr held = store_->newest(page->cache_key());
  if (held && held->fetch <= orders.front()->cutoff) holdings_.invalidate(page->key());
  return true;
}

void Sweeper::count(const Order& order, std::span<const pages::PagePtr> variants) {
  constexpr ByteCount kPerSite = 128;
  context_.counters.report(ee::Counter::purged, variants.back()->key());
  if (order.id == 0) return;
  ee::Copies copies = copies_taken(order.id);
  copies[std::string(variants.back()->site())] += variants.size();
  const ByteCount size = kPerSite * copies.size();
  copies_.put(std::to_string(order.id), std::move(copies), size);
}

std::uint64_t Sweeper::finished() const {
  return has_pending() ? (sweeping_ ? sweeping_ : waiting_)->first() - 1 : begun_;
}

ee::Copies Sweeper::copies_taken(std::uint64_t id) const {
  const ee::Copies* copies = id != 0 ? copies_.peek(std::to_string(id)) : nullptr;
  return copies != nullptr ? *copies : ee::Copies();
}

}  // namespace hc::capsules
