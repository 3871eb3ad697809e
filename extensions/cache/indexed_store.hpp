#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include "extensions/cache/ledger.hpp"
#include "extensions/cache/store_lock.hpp"
#include "extensions/cache/variants.hpp"
#include "http/vary.hpp"

namespace hc::cache {

/// Finds pages by key and variant, and keeps them within a capacity. `Pages` says how one is held:
/// MemoryPages, in memory_store.cpp, is the model.
template <class Pages>
class IndexedStore : public pages::Store {
 public:
  using Ref = typename Pages::Ref;
  using PagePtr = pages::PagePtr;

  explicit IndexedStore(const pages::StoreSetup& setup)
      : lock_(pages::is_live(setup.measure)),
        pages_(setup, lock_),
        measure_(setup.measure),
        ledger_(setup, [this](Slot slot) { return pages_.site(newest_[slot]); }),
        shard_mask_(pages::is_live(setup.measure) ? kShards - 1 : 0) {
    for (std::size_t i = 0; i <= shard_mask_; ++i)
      shards_.push_back(
          {Index(shard_mask_ == 0 ? kFirstBuckets : 0, SlotHash{&ledger_}, SlotEquals{this}), {}});
  }

  PagePtr find(const http::Request& request) const override {
    const auto lock = lock_.to_read();
    const Shard& shard = shard_for(request.key_hash);
    const auto found = shard.index.find(request.cache_key());
    if (found == shard.index.end() || !pages_.is_open(newest_[*found])) return nullptr;
    if (const Held* held = several(shard, *found)) return select(*held, request);
    PagePtr page = pages_.page(newest_[*found]);
    const bool suits = (page->selector().empty() && !page->response.rules.varies) ||
                       http::variant_matches(page->response, page->selector(), request.fields);
    return suits ? std::move(page) : nullptr;
  }

  std::vector<PagePtr> variants(const http::CacheKey& key) const override {
    std::vector<PagePtr> all;
    for (const auto& variant : held_in(slot_of(key))) all.push_back(pages_.page(variant.page));
    return all;
  }

  PagePtr newest(const http::CacheKey& key) const override {
    const Slot slot = slot_of(key);
    return slot == kNoSlot ? nullptr : pages_.page(newest_[slot]);
  }

  bool holds(const http::CacheKey& key) const override { return slot_of(key) != kNoSlot; }
  std::size_t objects() const override { return keys_; }
  ByteCount bytes() const override { return ledger_.used(); }
  ByteCount large_bodies() const override { return pages_.large_bodies(); }
  std::uint64_t variants_evicted() const override { return variants_evicted_; }
  std::size_t places() const override { return newest_.size(); }

  void visit(std::size_t first, std::size_t count, const Visitor& visitor,
             std::uint64_t least_requests) const override {
    for (auto slot = static_cast<Slot>(first); slot < std::min(first + count, places()); ++slot) {
      if (!newest_[slot] || ledger_[slot].requests < least_requests) continue;
      for (const auto& variant : held_in(slot)) visitor(pages_.page(variant.page), ledger_[slot].requests);
    }
  }

  std::optional<std::size_t> next_tagged(pages::TagHash tag, std::size_t first) const override {
    return tags_.next(tag, static_cast<Slot>(first));
  }

  void set_expiry(const http::CacheKey& key, const pages::ExpiryPtr& expiry) override {
    const Slot slot = slot_of(key);
    Held held = held_in(slot);
    for (auto& variant : held) variant.page = pages_.with_expiry(variant.page, expiry);
    if (slot != kNoSlot) publish(slot, held);
  }

  void touch(const http::CacheKey& key, std::uint64_t count) override {
    const Slot slot = slot_of(key);
    if (slot == kNoSlot) return;
    ledger_.touch(slot, count);
    if (several(shard_for(key.hash()), slot) == nullptr) pages_.touch(newest_[slot], ledger_[slot]);
  }

  void touch_variant(const pages::Page& page) override {
    const Slot slot = slot_of(page.cache_key());
    if (slot == kNoSlot) return;
    if (pages_.is(newest_[slot], page)) ledger_.set_was_hit(slot, true);
    Held* const held = several(shard_for(ledger_[slot].hash), slot);
    if (held == nullptr) return;
    for (auto& variant : *held) {
      if (!pages_.is(variant.page, page)) continue;
      variant.last_used = ledger_.next_event();
      variant.was_hit = true;
      pages_.touch(variant.page, ledger_[slot]);
    }
  }

  void weigh(const http::CacheKey& key, double weight) override {
    if (const Slot slot = slot_of(key); slot != kNoSlot) ledger_.weigh(slot, weight);
  }

  std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount room) override {
    std::vector<ee::Victim> chosen;
    ByteCount free = ledger_.free();
    if (free >= room) return chosen;
    const Time now = ledger_.now();
    ledger_.victims_for(ledger_.partition_for(site), room).preview([&](Slot slot) {
      const Resident& resident = ledger_[slot];
      chosen.push_back({pages_.key(newest_[slot]), pages_.size(newest_[slot]), resident.room,
                        resident.rate(now), resident.weight});
      free += resident.room;
      return free < room && chosen.size() < kMostVictims;
    });
    return free >= room ? std::optional(std::move(chosen)) : std::nullopt;
  }

  bool insert(PagePtr page, const pages::Page* replaced, std::vector<PagePtr>& evicted) override {
    const ByteCount room = pages::room_of(*page, measure_);
    if (room > ledger_.capacity()) return false;
    Ledger::Partition& partition = ledger_.partition_for(page->site());
    const Resident resident = ledger_.resident_for(*page, room);
    const Slot slot = slot_of(page->cache_key());
    if (slot != kNoSlot) return insert_variant(slot, std::move(page), replaced, partition, resident, evicted);

    partition.eviction->expect(resident);
    if (room > ledger_.free() && partition.eviction->refuses(resident, room - ledger_.free())) return false;
    for (const ByteCount limit = most_used(); ledger_.used() + room > limit;)
      evicted.push_back(remove(ledger_.victims_for(partition, room).victim()));
    Ref ref = pages_.take(page, {});
    if (!ref) return false;
    const Slot added = ledger_.add(partition, resident);
    add_key(added, std::move(ref));
    tags_.add(page->response, added);
    return true;
  }

  bool erase_variant(const pages::Page& page) override {
    const Slot slot = slot_of(page.cache_key());
    const Held before = held_in(slot);
    if (before.size() < 2) return false;
    Held held = before;
    const auto is_it = [&](const auto& variant) { return pages_.is(variant.page, page); };
    held.erase(std::remove_if(held.begin(), held.end(), is_it), held.end());
    ledger_.resize(slot, room_of(held));
    unlist_tags(slot, before);
    list_tags(slot, held);
    publish(slot, held);
    release(before, held);
    return true;
  }

  PagePtr erase(const http::CacheKey& key) override {
    const Slot slot = slot_of(key);
    return slot == kNoSlot ? nullptr : remove(slot);
  }

  void arrange(const pages::Partitions& wanted) override { ledger_.arrange(wanted); }
  void resize(ByteCount capacity, const pages::DiskSetup& /*disk*/) override {
    ledger_.set_capacity(capacity);
  }

  bool work(Owner& owner) override {
    for (std::size_t i = 0; i < kMostVictims && ledger_.used() > ledger_.capacity(); ++i)
      owner.on_lost(remove(ledger_.victims_for(ledger_.partition_for({}), 0).victim()));
    return ledger_.used() > ledger_.capacity() || ledger_.migrate();
  }

 protected:
  using Held = Variants<Ref>;

  Slot slot_of(const http::CacheKey& key) const {
    const Index& index = shard_for(key.hash()).index;
    const auto found = index.find(key);
    return found == index.end() ? kNoSlot : *found;
  }

  Held held_in(Slot slot) const {
    if (slot == kNoSlot || !newest_[slot]) return {};
    if (const Held* held = several(shard_for(ledger_[slot].hash), slot)) return *held;
    return {{newest_[slot], ledger_.last_used(slot), ledger_.was_hit(slot)}};
  }

  Pages& held_pages() { return pages_; }
  const Pages& held_pages() const { return pages_; }

 private:
  static constexpr std::size_t kMostVictims = 256;
  /// A small table whose pages come and go would otherwise be rehashed all the time.
  static constexpr std::size_t kFirstBuckets = 200;
  /// A live node's index is in parts, which grow one at a time.
  static constexpr std::size_t kShards = 256;

  /// The index holds only slots, and finds their keys and hashes in the store's tables.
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
      return store->pages_.key(store->newest_[slot]) == key.text();
    }
    bool operator()(Slot a, Slot b) const { return a == b; }

    const IndexedStore* store;
  };
  using Index = boost::unordered_flat_set<Slot, SlotHash, SlotEquals>;
  struct Shard {
    Index index;
    /// For the keys that have more than one variant.
    boost::unordered_flat_map<Slot, std::unique_ptr<Held>> several;
  };

  // The index itself uses a hash's lowest and highest bits.
  const Shard& shard_for(std::uint64_t hash) const { return shards_[(hash >> 16U) & shard_mask_]; }
  Shard& shard_for(std::uint64_t hash) { return shards_[(hash >> 16U) & shard_mask_]; }
  static Held* several(const Shard& shard, Slot slot) {
    if (shard.several.empty()) return nullptr;
    const auto found = shard.several.find(slot);
    return found == shard.several.end() ? nullptr : found->second.get();
  }

  /// A store that has just been made smaller does not shrink all at once.
  ByteCount most_used() const { return std::max(ledger_.capacity(), ledger_.used()); }

  PagePtr select(const Held& held, const http::Request& request) const {
    PagePtr for_any;
    for (auto variant = held.rbegin(); variant != held.rend(); ++variant) {
      PagePtr page = pages_.page(variant->page);
      if (page->selector().empty()) {
        for_any = std::move(page);
      } else if (http::variant_matches(page->response, page->selector(), request.fields)) {
        return page;
      }
    }
    return for_any;
  }

  bool insert_variant(Slot slot, PagePtr page, const pages::Page* replaced, Ledger::Partition& partition,
                      Resident resident, std::vector<PagePtr>& evicted) {
    const Held before = held_in(slot);
    const Ref ref = pages_.take(std::move(page), {before.data(), before.size()});
    if (!ref) return false;
    unlist_tags(slot, before);
    Held held = before;
    add_variant<Ref>(held, {ref, ledger_.next_event()},
                     [&, selector = pages_.selector(ref)](const auto& old) {
                       return selector.empty() || (replaced != nullptr && pages_.is(old.page, *replaced)) ||
                              pages_.selector(old.page) == selector;
                     });
    for (; held.size() > kMostVariants || room_of(held) > ledger_.capacity(); ++variants_evicted_)
      evict_variant(held);
    resident.room = room_of(held);
    for (const ByteCount limit = most_used();
         ledger_.used() - (slot == kNoSlot ? 0 : ledger_[slot].room) + resident.room > limit;) {
      const Slot victim = ledger_.victims_for(partition, resident.room).victim();
      if (victim == slot) {
        remove_key(std::exchange(slot, kNoSlot));
      } else {
        evicted.push_back(remove(victim));
      }
    }
    if (slot == kNoSlot) {
      slot = ledger_.add(partition, resident);
      add_key(slot, ref);
    } else {
      ledger_.resize(slot, resident.room);
    }
    list_tags(slot, held);
    publish(slot, held);
    release(before, held);
    return true;
  }

  void add_key(Slot slot, Ref ref) {
    ++keys_;
    const auto lock = lock_.to_write();
    if (slot >= newest_.size()) newest_.grow_to(slot + 1);
    newest_[slot] = std::move(ref);
    shard_for(ledger_[slot].hash).index.insert(slot);
  }

  /// What it replaces is freed outside the lock, as in `remove_key`.
  void publish(Slot slot, const Held& held) {
    ledger_.set_was_hit(slot, held.back().was_hit);
    Ref newest = held.back().page;
    auto all = held.size() > 1 ? std::make_unique<Held>(held) : nullptr;
    Shard& shard = shard_for(ledger_[slot].hash);
    const auto lock = lock_.to_write();
    std::swap(newest_[slot], newest);
    if (!all && several(shard, slot) == nullptr) return;
    shard.several[slot].swap(all);
    if (held.size() == 1) shard.several.erase(slot);
  }

  /// Returns its newest page, and releases none.
  Ref remove_key(Slot slot) {
    --keys_;
    ledger_.remove(slot);
    Shard& shard = shard_for(ledger_[slot].hash);
    const auto lock = lock_.to_write();
    shard.index.erase(slot);
    if (!shard.several.empty()) shard.several.erase(slot);
    return std::exchange(newest_[slot], {});
  }

  PagePtr remove(Slot slot) {
    const Held* held = several(shard_for(ledger_[slot].hash), slot);
    if (held == nullptr) return remove_newest(slot);
    const Held older(held->begin(), held->end() - 1);
    unlist_tags(slot, older);
    PagePtr page = remove_newest(slot);
    release(older, {});
    return page;
  }

  /// Removes the key, and releases only its newest page.
  PagePtr remove_newest(Slot slot) {
    PagePtr page = pages_.give_up(remove_key(slot));
    if (!tags_.empty()) tags_.remove(page->response, slot);
    return page;
  }

  void list_tags(Slot slot, const Held& held) {
    for (const auto& variant : held) tags_.add(pages_.page(variant.page)->response, slot);
  }

  void unlist_tags(Slot slot, const Held& held) {
    if (tags_.empty()) return;
    for (const auto& variant : held) tags_.remove(pages_.page(variant.page)->response, slot);
  }

  void release(const Held& before, const Held& after) {
    for (const auto& variant : before) {
      if (std::ranges::count(after, variant.page, &Variant<Ref>::page) == 0) pages_.release(variant.page);
    }
  }

  ByteCount room_of(const Held& held) const {
    ByteCount total = 0;
    for (const auto& variant : held) total += pages::room_of(*pages_.page(variant.page), measure_);
    return total;
  }

  StoreLock lock_;
  Pages pages_;
  pages::Measure measure_;
  Ledger ledger_;
  std::size_t keys_ = 0;
  std::uint64_t variants_evicted_ = 0;
  std::size_t shard_mask_;
  /// By slot; null for one that is free.
  GrowingArray<Ref> newest_;
  std::vector<Shard> shards_;
  pages::TagIndex tags_;
};

}  // namespace hc::cache
