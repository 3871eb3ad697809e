// The cache extension: pages in memory, within a capacity.
#include <sys/single_threaded.h>

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>
#include <mutex>
#include <shared_mutex>

#include "ee/extension.hpp"
#include "extensions/cache/eviction.hpp"
#include "extensions/cache/variants.hpp"
#include "http/vary.hpp"

namespace hopcache::cache {
namespace {

using pages::PagePtr;

constexpr std::size_t kMostVictims = 256;
/// A small table whose pages come and go would otherwise be rehashed all the time.
constexpr std::size_t kFirstBuckets = 200;

/// A process with one thread needs no lock.
template <template <class> class Lock>
Lock<std::shared_mutex> locked(std::shared_mutex& mutex) {
  return __libc_single_threaded != 0 ? Lock<std::shared_mutex>() : Lock<std::shared_mutex>(mutex);
}

struct Partition {
  std::string policy;
  EvictionPtr eviction;
  ByteCount room = 0;
  std::size_t keys = 0;
};

struct Entry {
  Variants variants() const {
    if (several) return *several;
    return newest ? Variants{{newest, last_used, was_hit}} : Variants();
  }

  /// Null for a slot that is free.
  PagePtr newest;
  /// Null unless the key has several variants, and then all of them.
  std::unique_ptr<Variants> several;
  Partition* partition = nullptr;
  /// Orders the entries by their latest request, for re-indexing.
  std::uint64_t last_used = 0;
  /// Of an only variant.
  bool was_hit = false;
};

/// The index holds only slots, and finds their keys and hashes in the store's tables.
struct SlotHash {
  using is_transparent = void;
  using is_avalanching = void;
  std::size_t operator()(const http::CacheKey& key) const { return key.hash(); }
  std::size_t operator()(Slot slot) const { return shelf->residents[slot].hash; }

  const Shelf* shelf;
};

struct SlotEquals {
  using is_transparent = void;
  bool operator()(const http::CacheKey& key, Slot slot) const {
    return (*entries)[slot].newest->key() == key.text();
  }
  bool operator()(Slot a, Slot b) const { return a == b; }

  const std::vector<Entry>* entries;
};

/// Only the node's thread writes, so it reads without the lock. Others see the index and the pages alone.
class MemoryStore final : public pages::Store {
 public:
  explicit MemoryStore(const pages::StoreSetup& setup)
      : shelf_{setup.capacity, setup.clock},
        measure_(setup.measure),
        index_(kFirstBuckets, SlotHash{&shelf_}, SlotEquals{&entries_}) {
    arrange({{"", "lru"}});
  }

  PagePtr find(const http::Request& request) const override {
    const auto lock = locked<std::shared_lock>(mutex_);
    const auto found = index_.find(request.cache_key());
    if (found == index_.end()) return nullptr;
    const Entry& entry = entries_[*found];
    if (entry.several) return select_variant(*entry.several, request);
    const pages::Page& page = *entry.newest;
    const bool suits = (page.selector().empty() && !page.response.rules.varies) ||
                       http::variant_matches(page.response, page.selector(), request.fields);
    return suits ? entry.newest : nullptr;
  }

  std::vector<PagePtr> variants(const http::CacheKey& key) const override {
    std::vector<PagePtr> pages;
    const auto found = index_.find(key);
    if (found == index_.end()) return pages;
    for (Variant& variant : entries_[*found].variants()) pages.push_back(std::move(variant.page));
    return pages;
  }

  PagePtr newest(const http::CacheKey& key) const override {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : entries_[*found].newest;
  }

  bool holds(const http::CacheKey& key) const override { return index_.contains(key); }
  std::size_t objects() const override { return index_.size(); }
  ByteCount bytes() const override { return used_; }
  ByteCount large_bodies() const override { return large_bodies_; }
  std::uint64_t variants_evicted() const override { return variants_evicted_; }

  void for_each(const std::function<void(const PagePtr&, std::uint64_t)>& visit) const override {
    for (std::size_t slot = 0; slot < entries_.size(); ++slot) {
      for (const Variant& variant : entries_[slot].variants())
        visit(variant.page, shelf_.residents[slot].requests);
    }
  }

  void set_expiry(const http::CacheKey& key, const pages::ExpiryPtr& expiry) override {
    const auto found = index_.find(key);
    if (found == index_.end()) return;
    const Slot slot = *found;
    Variants variants = entries_[slot].variants();
    for (Variant& variant : variants) {
      if (const pages::ExpiryPtr next = pages::combined(variant.page->expiry, expiry);
          next != variant.page->expiry)
        variant.page = pages::changed(variant.page, [&](pages::PageParts& parts) { parts.expiry = next; });
    }
    publish(slot, variants);
  }

  void touch(const http::CacheKey& key, std::uint64_t count) override {
    const auto found = index_.find(key);
    if (found == index_.end()) return;
    Resident& resident = shelf_.residents[*found];
    resident.requests += count;
    const Time now = shelf_.clock.now();
    for (std::uint64_t i = 0; i < std::min<std::uint64_t>(count, resident.latest.size()); ++i) {
      resident.latest = {now, resident.latest[0], resident.latest[1]};
    }
    entries_[*found].last_used = ++events_;
    entries_[*found].partition->eviction->touch(*found, count);
  }

  void touch_variant(const pages::Page& page) override {
    const auto found = index_.find(page.cache_key());
    if (found == index_.end()) return;
    Entry& entry = entries_[*found];
    entry.was_hit |= entry.newest.get() == &page;
    if (!entry.several) return;
    for (Variant& variant : *entry.several) {
      if (variant.page.get() != &page) continue;
      variant.last_used = ++events_;
      variant.was_hit = true;
    }
  }

  void weigh(const http::CacheKey& key, double weight) override {
    const auto found = index_.find(key);
    if (found == index_.end()) return;
    shelf_.residents[*found].weight = weight;
    entries_[*found].partition->eviction->update(*found);
  }

  std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount room) override {
    std::vector<ee::Victim> chosen;
    ByteCount free = shelf_.capacity - used_;
    if (free >= room) return chosen;
    const Time now = shelf_.clock.now();
    fullest(partition_for(site), room).eviction->preview([&](Slot slot) {
      const Resident& resident = shelf_.residents[slot];
      const pages::Page& page = *entries_[slot].newest;
      chosen.push_back({page.key(), page.size(), resident.room, resident.rate(now), resident.weight});
      free += resident.room;
      return free < room && chosen.size() < kMostVictims;
    });
    return free >= room ? std::optional(std::move(chosen)) : std::nullopt;
  }

  bool insert(PagePtr page, const pages::Page* replaced, std::vector<PagePtr>& evicted) override {
    const ByteCount room = pages::room_of(*page, measure_);
    if (room > shelf_.capacity) return false;
    Partition& partition = partition_for(page->site());
    Resident resident{page->cache_key().hash(), room, page->fetch_time, page->cost, 1, {shelf_.clock.now()}};
    const auto found = index_.find(page->cache_key());
    if (found == index_.end()) return insert_key(std::move(page), partition, resident, evicted);

    Slot held = *found;
    Variants variants = entries_[held].variants();
    add_variant(variants, {std::move(page), ++events_}, replaced);
    for (; variants.size() > kMostVariants || room_of(variants) > shelf_.capacity; ++variants_evicted_)
      evict_variant(variants);
    resident.room = room_of(variants);
    while (used_ - (held == kNoSlot ? 0 : shelf_.residents[held].room) + resident.room > shelf_.capacity) {
      const Slot slot = fullest(partition, resident.room).eviction->victim();
      PagePtr victim = remove(slot);
      if (slot == held) {
        held = kNoSlot;
      } else {
        evicted.push_back(std::move(victim));
      }
    }
    publish(held == kNoSlot ? add_entry(partition, resident) : resized(held, resident.room), variants);
    return true;
  }

  bool erase_variant(const pages::Page& page) override {
    const auto found = index_.find(page.cache_key());
    if (found == index_.end() || !entries_[*found].several) return false;
    Variants variants = entries_[*found].variants();
    const auto is_it = [&](const Variant& variant) { return variant.page.get() == &page; };
    variants.erase(std::remove_if(variants.begin(), variants.end(), is_it), variants.end());
    publish(resized(*found, room_of(variants)), variants);
    return true;
  }

  PagePtr erase(const http::CacheKey& key) override {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : remove(*found);
  }

  void arrange(const pages::Partitions& wanted) override {
    const auto same = [](const auto& a, const auto& b) {
      return a.first == b.first && a.second == b.second.policy;
    };
    if (std::ranges::equal(wanted, partitions_, same)) return;
    reindex(wanted);
  }

  void resize(ByteCount capacity, std::vector<PagePtr>& evicted) override {
    while (used_ > capacity)
      evicted.push_back(remove(fullest(partitions_.begin()->second, 0).eviction->victim()));
    shelf_.capacity = capacity;
    // Some evictions size their parts when they are made.
    pages::Partitions same;
    for (const auto& [site, partition] : partitions_) same.emplace(site, partition.policy);
    reindex(same);
  }

 private:
  void reindex(const pages::Partitions& wanted) {
    partitions_.clear();
    for (const auto& [site, policy] : wanted) {
      partitions_.emplace(site, Partition{policy, make_eviction(ee::parse_eviction(policy), shelf_)});
    }
    std::vector<Slot> slots(index_.begin(), index_.end());
    std::ranges::sort(slots, {}, [&](Slot slot) { return entries_[slot].last_used; });
    used_ = 0;
    for (const Slot slot : slots) {
      Partition& partition = partition_for(entries_[slot].newest->site());
      enter(slot, partition);
      if (const auto hits = shelf_.residents[slot].requests - 1; hits > 0)
        partition.eviction->touch(slot, hits);
    }
  }

  bool insert_key(PagePtr page, Partition& partition, const Resident& resident,
                  std::vector<PagePtr>& evicted) {
    partition.eviction->expect(resident);
    const ByteCount free = shelf_.capacity - used_;
    if (resident.room > free && partition.eviction->refuses(resident, resident.room - free)) return false;
    while (used_ + resident.room > shelf_.capacity)
      evicted.push_back(remove(fullest(partition, resident.room).eviction->victim()));
    const Slot slot = add_entry(partition, resident);
    large_bodies_ += pages::large_size(page->blocks());
    entries_[slot].was_hit = false;
    const auto lock = locked<std::unique_lock>(mutex_);
    entries_[slot].newest = std::move(page);
    index_.insert(slot);
    return true;
  }

  /// Swaps them in, so that the earlier ones are freed outside the lock.
  void publish(Slot slot, Variants& variants) {
    Entry& entry = entries_[slot];
    large_bodies_ -= large_bodies_of(entry);
    entry.was_hit = variants.back().was_hit;
    PagePtr newest = variants.back().page;
    auto several = variants.size() > 1 ? std::make_unique<Variants>(std::move(variants)) : nullptr;
    const auto lock = locked<std::unique_lock>(mutex_);
    entry.newest.swap(newest);
    entry.several.swap(several);
    if (!newest) index_.insert(slot);
    large_bodies_ += large_bodies_of(entry);
  }

  static ByteCount large_bodies_of(const Entry& entry) {
    if (!entry.several) return entry.newest ? pages::large_size(entry.newest->blocks()) : 0;
    ByteCount total = 0;
    for (const Variant& variant : *entry.several) total += pages::large_size(variant.page->blocks());
    return total;
  }

  ByteCount room_of(const Variants& variants) const {
    ByteCount total = 0;
    for (const Variant& variant : variants) total += pages::room_of(*variant.page, measure_);
    return total;
  }

  Partition& partition_for(std::string_view site) {
    const auto own = partitions_.size() > 1 ? partitions_.find(site) : partitions_.end();
    return (own != partitions_.end() ? own : partitions_.begin())->second;
  }

  /// Space goes to whoever needs it, and is taken back from the partition that has most.
  Partition& fullest(const Partition& growing, ByteCount growth) {
    if (partitions_.size() == 1) return partitions_.begin()->second;
    const auto weight = [&](const auto& entry) {
      const Partition& partition = entry.second;
      return std::pair(partition.keys != 0, partition.room + (&partition == &growing ? growth : 0));
    };
    return std::ranges::max_element(partitions_, {}, weight)->second;
  }

  Slot add_entry(Partition& partition, const Resident& resident) {
    if (free_.empty()) {
      const auto lock = locked<std::unique_lock>(mutex_);
      free_.push_back(static_cast<Slot>(entries_.size()));
      entries_.emplace_back();
      shelf_.residents.emplace_back();
    }
    const Slot slot = free_.back();
    free_.pop_back();
    shelf_.residents[slot] = resident;
    entries_[slot].last_used = ++events_;
    enter(slot, partition);
    return slot;
  }

  void enter(Slot slot, Partition& partition) {
    entries_[slot].partition = &partition;
    ++partition.keys;
    partition.room += shelf_.residents[slot].room;
    used_ += shelf_.residents[slot].room;
    partition.eviction->admit(slot);
  }

  Slot resized(Slot slot, ByteCount room) {
    const ByteCount change = room - std::exchange(shelf_.residents[slot].room, room);
    used_ += change;
    entries_[slot].partition->room += change;
    entries_[slot].partition->eviction->update(slot);
    return slot;
  }

  PagePtr remove(Slot slot) {
    Entry& entry = entries_[slot];
    entry.partition->eviction->forget(slot);
    --entry.partition->keys;
    entry.partition->room -= shelf_.residents[slot].room;
    used_ -= shelf_.residents[slot].room;
    free_.push_back(slot);
    if (large_bodies_ != 0) large_bodies_ -= large_bodies_of(entry);
    std::unique_ptr<Variants> several;
    const auto lock = locked<std::unique_lock>(mutex_);
    index_.erase(slot);
    several.swap(entry.several);
    return std::move(entry.newest);
  }

  Shelf shelf_;
  pages::Measure measure_;
  ByteCount used_ = 0;
  ByteCount large_bodies_ = 0;
  std::uint64_t variants_evicted_ = 0;
  std::uint64_t events_ = 0;
  std::map<std::string, Partition, std::less<>> partitions_;
  std::vector<Slot> free_;

  mutable std::shared_mutex mutex_;
  std::vector<Entry> entries_;
  boost::unordered_flat_set<Slot, SlotHash, SlotEquals> index_;
};

std::unique_ptr<pages::Store> make_store(const pages::StoreSetup& setup) {
  return std::make_unique<MemoryStore>(setup);
}

}  // namespace
}  // namespace hopcache::cache

const hopcache::ee::Extension hopcache_extension{.make_store = hopcache::cache::make_store};
