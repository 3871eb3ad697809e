#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include "extensions/cache/ledger.hpp"
#include "extensions/cache/store_lock.hpp"
#include "extensions/cache/variants.hpp"
#include "http/vary.hpp"

namespace hc::cache {

/// Finds a key's slot, and the variants in a slot. It is the part of a store that workers read: `find` is for
/// any thread, and every change that `find` could see is made under the store's lock. The ledger gives out
/// the slots and has each key's hash. The index takes and releases no page; see IndexedStore for `Pages`.
template <class Pages>
class KeyIndex {
 public:
  using Ref = typename Pages::Ref;

  KeyIndex(const Pages& pages, Ledger& ledger, const StoreLock& lock, bool is_live)
      : pages_(pages), ledger_(ledger), lock_(lock), shard_mask_(is_live ? kShards - 1 : 0) {
    for (std::size_t i = 0; i <= shard_mask_; ++i)
      shards_.push_back({SlotSet(is_live ? 0 : kFirstBuckets, SlotHash{&ledger_}, SlotEquals{this}), {}});
  }

  /// As Store::find.
  pages::PagePtr find(const http::Request& request) const {
    const auto lock = lock_.to_read();
    const Shard& shard = shard_for(request.key_hash);
    const auto found = shard.slots.find(request.cache_key());
    if (found == shard.slots.end() || !pages_.is_open(newest_[*found])) return nullptr;
    if (const Variants<Ref>* variants = several(shard, *found)) return select(*variants, request);
    pages::PagePtr page = pages_.page(newest_[*found]);
    const bool suits = (page->selector().empty() && !page->response.terms.varies) ||
                       http::variant_matches(page->response, page->selector(), request.fields);
    return suits ? std::move(page) : nullptr;
  }

  std::size_t keys() const { return keys_; }
  std::size_t slots() const { return newest_.size(); }
  /// kNoSlot for a key that is not held.
  Slot slot_of(const http::CacheKey& key) const {
    const SlotSet& slots = shard_for(key.hash()).slots;
    const auto found = slots.find(key);
    return found == slots.end() ? kNoSlot : *found;
  }
  /// Null for a free slot.
  const Ref& newest(Slot slot) const { return newest_[slot]; }
  /// Null unless the slot's key has more than one variant. Only their standing may be changed through it.
  Variants<Ref>* several(Slot slot) const { return several(shard_for(ledger_[slot].hash), slot); }
  /// A copy, which is empty for a free slot and for kNoSlot.
  Variants<Ref> variants(Slot slot) const {
    if (slot == kNoSlot || !newest_[slot]) return {};
    if (const Variants<Ref>* all = several(slot)) return *all;
    return {{newest_[slot], ledger_.last_used(slot), ledger_.was_hit(slot)}};
  }

  /// Lists a key with one variant, in the slot that the ledger has just given it.
  void add(Slot slot, Ref ref) {
    ++keys_;
    const auto lock = lock_.to_write();
    if (slot >= newest_.size()) newest_.grow_to(slot + 1);
    newest_[slot] = std::move(ref);
    shard_for(ledger_[slot].hash).slots.insert(slot);
  }

  /// Gives a listed key other variants, at least one. The old ones are freed outside the lock.
  void replace(Slot slot, const Variants<Ref>& variants) {
    ledger_.set_was_hit(slot, variants.back().was_hit);
    Ref newest = variants.back().ref;
    auto all = variants.size() > 1 ? std::make_unique<Variants<Ref>>(variants) : nullptr;
    Shard& shard = shard_for(ledger_[slot].hash);
    const auto lock = lock_.to_write();
    std::swap(newest_[slot], newest);
    if (!all && several(shard, slot) == nullptr) return;
    shard.several[slot].swap(all);
    if (variants.size() == 1) shard.several.erase(slot);
  }

  /// Returns the key's newest variant. The ledger must not have given the slot to another key yet.
  Ref remove(Slot slot) {
    --keys_;
    Shard& shard = shard_for(ledger_[slot].hash);
    const auto lock = lock_.to_write();
    shard.slots.erase(slot);
    if (!shard.several.empty()) shard.several.erase(slot);
    return std::exchange(newest_[slot], {});
  }

 private:
  /// A small table whose pages come and go would otherwise be rehashed all the time.
  static constexpr std::size_t kFirstBuckets = 200;
  /// A live node's index is in shards, which grow one at a time.
  static constexpr std::size_t kShards = 256;

  /// The sets hold only slots, whose hashes are in the ledger and whose keys are in the pages.
  struct SlotHash {
    using is_transparent = void;
    using is_avalanching = void;
    std::size_t operator()(const http::CacheKey& key) const { return key.hash(); }
    std::size_t operator()(Slot slot) const { return (*ledger)[slot].hash; }

    const Ledger* ledger;
  };
  struct SlotEquals {
    using is_transparent = void;
    bool operator()(const http::CacheKey& key, Slot slot) const {
      return Pages::key(index->newest_[slot]) == key.text();
    }
    bool operator()(Slot a, Slot b) const { return a == b; }

    const KeyIndex* index;
  };
  using SlotSet = boost::unordered_flat_set<Slot, SlotHash, SlotEquals>;
  struct Shard {
    SlotSet slots;
    /// For the keys that have more than one variant.
    boost::unordered_flat_map<Slot, std::unique_ptr<Variants<Ref>>> several;
  };

  // A set itself uses a hash's lowest and highest bits.
  const Shard& shard_for(std::uint64_t hash) const { return shards_[(hash >> 16U) & shard_mask_]; }
  Shard& shard_for(std::uint64_t hash) { return shards_[(hash >> 16U) & shard_mask_]; }
  static Variants<Ref>* several(const Shard& shard, Slot slot) {
    if (shard.several.empty()) return nullptr;
    const auto found = shard.several.find(slot);
    return found == shard.several.end() ? nullptr : found->second.get();
  }

  pages::PagePtr select(const Variants<Ref>& variants, const http::Request& request) const {
    pages::PagePtr for_any;
    for (auto variant = variants.rbegin(); variant != variants.rend(); ++variant) {
      pages::PagePtr page = pages_.page(variant->ref);
      if (page->selector().empty()) {
        for_any = std::move(page);
      } else if (http::variant_matches(page->response, page->selector(), request.fields)) {
        return page;
      }
    }
    return for_any;
  }

  const Pages& pages_;
  Ledger& ledger_;
  const StoreLock& lock_;
  std::size_t shard_mask_;
  std::size_t keys_ = 0;
  /// By slot.
  GrowingArray<Ref> newest_;
  std::vector<Shard> shards_;
};

}  // namespace hc::cache
