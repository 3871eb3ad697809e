#include "capsules/coherence/purge_batch.hpp"

#include <algorithm>

namespace hc::capsules {

void PurgeBatch::add(PurgeName name, const Order& order) {
  const std::lock_guard lock(mutex_);
  const std::size_t before = orders_.size();
  Order& kept = orders_[name];
  if (orders_.size() != before) kept = order;
  kept.cutoff = std::max(kept.cutoff, order.cutoff);
}

void PurgeBatch::search_for(PurgeName name) {
  needs_every_slot_ |= name.kind() != PurgeName::Kind::tag;
  if (needs_every_slot_) return;
  tags_.push_back(name.short_hash());
  // A tag may be purged again and again, so the list is rid of repeats before it outgrows the table.
  if (tags_.size() <= 2 * size()) return;
  std::ranges::sort(tags_);
  tags_.erase(std::ranges::unique(tags_).begin(), tags_.end());
}

PurgeBatch::Orders PurgeBatch::orders_for(std::span<const pages::PagePtr> variants) const {
  Orders orders;
  for (const pages::PagePtr& page : variants) {
    for (const auto& [name, order] : orders_.find({page->site(), page->key(), &page->response})) {
      if (page->fetch > order->cutoff) continue;
      if (!order->expiry) return {order};
      if (std::ranges::count(orders, order) == 0) orders.push_back(order);
    }
  }
  return orders;
}

bool PurgeBatch::is_about(const pages::Page& page) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(orders_.find({page.site(), page.key(), &page.response}),
                             [&](const auto& found) { return page.fetch <= found.second->cutoff; });
}

std::optional<std::size_t> PurgeBatch::next_slot(const pages::Store& store) {
  if (needs_every_slot_) return slot_ < store.slots() ? std::optional(slot_) : std::nullopt;
  for (; !tags_.empty(); tags_.pop_back(), slot_ = 0) {
    if (const auto slot = store.next_tagged(tags_.back(), slot_)) return slot;
  }
  return std::nullopt;
}

}  // namespace hc::capsules
