// The cache extension: pages in memory, within a number of bytes.
#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <mutex>
#include <shared_mutex>

#include "ee/extension.hpp"
#include "ee/store.hpp"
#include "extensions/cache/eviction.hpp"
#include "http/vary.hpp"

namespace hopcache::cache {
namespace {

using ee::PagePtr;

constexpr std::size_t kMostVariants = 16;

struct Partition {
  std::string policy;
  std::unique_ptr<Eviction> eviction;
  ByteCount bytes = 0;
  std::size_t keys = 0;
};

struct Entry {
  /// The newest is last. Empty for a slot that is free.
  std::vector<PagePtr> variants;
  Partition* partition = nullptr;
  ByteCount bytes = 0;
  /// For re-indexing: its requests, and the store's count of events at the latest.
  std::uint64_t requests = 0;
  std::uint64_t last_used = 0;
};

ByteCount footprint(const std::vector<PagePtr>& variants) {
  ByteCount total = 0;
  for (const PagePtr& page : variants) total += page->footprint();
  return total;
}

/// Only the node's thread writes, so it reads without the lock. Others see `index_` and `variants` alone.
class MemoryStore final : public ee::Store {
 public:
  explicit MemoryStore(const ee::StoreSetup& setup) : capacity_(setup.capacity) { arrange({{"", "lru"}}); }

  PagePtr find(const http::Request& request) const override {
    const std::shared_lock lock(mutex_);
    const auto found = index_.find(request.key);
    if (found == index_.end()) return nullptr;
    const auto& variants = entries_[found->second].variants;
    const auto match = std::find_if(variants.rbegin(), variants.rend(), [&](const PagePtr& page) {
      return http::variant_matches(*page->response, page->selector, request.fields);
    });
    return match == variants.rend() ? nullptr : *match;
  }

  bool holds(std::string_view key) const override { return index_.contains(key); }
  std::size_t objects() const override { return index_.size(); }
  ByteCount bytes() const override { return bytes_; }

  void touch(std::string_view key, std::uint64_t count) override {
    const auto found = index_.find(key);
    if (found == index_.end()) return;
    Entry& entry = entries_[found->second];
    entry.requests += count;
    entry.last_used = ++events_;
    entry.partition->eviction->touch(found->second, count);
  }

  bool insert(PagePtr page, std::vector<PagePtr>& evicted) override {
    if (page->footprint() > capacity_) return false;
    Partition& partition = partition_for(page->site);
    const std::string_view key = page->key;
    std::vector<PagePtr> variants = variants_with(std::move(page));
    const ByteCount size = footprint(variants);

    auto found = index_.find(key);
    while (bytes_ - (found == index_.end() ? 0 : entries_[found->second].bytes) + size > capacity_) {
      PagePtr victim = remove(fullest(partition, size).eviction->victim());
      if (victim->key != key) evicted.push_back(std::move(victim));
      found = index_.find(key);
    }
    const Slot slot = found != index_.end() ? found->second : add_entry(partition);
    resize(entries_[slot], size);

    const std::unique_lock lock(mutex_);
    index_.erase(key);  // its key is a view of a page that may go now
    index_.emplace(key, slot);
    entries_[slot].variants.swap(variants);
    return true;
  }

  PagePtr erase(std::string_view key) override {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : remove(found->second);
  }

  void arrange(const ee::Partitions& wanted) override {
    const auto same = [](const auto& a, const auto& b) {
      return a.first == b.first && a.second == b.second.policy;
    };
    if (std::ranges::equal(wanted, partitions_, same)) return;
    partitions_.clear();
    for (const auto& [site, policy] : wanted)
      partitions_.emplace(site, Partition{policy, make_eviction(policy)});

    std::vector<Slot> slots;
    for (const auto& [key, slot] : index_) slots.push_back(slot);
    std::ranges::sort(slots, {}, [&](Slot slot) { return entries_[slot].last_used; });
    for (const Slot slot : slots) {
      Entry& entry = entries_[slot];
      entry.partition = &partition_for(entry.variants.back()->site);
      entry.partition->bytes += entry.bytes;
      ++entry.partition->keys;
      entry.partition->eviction->admit(slot);
      if (entry.requests > 0) entry.partition->eviction->touch(slot, entry.requests);
    }
  }

 private:
  Partition& partition_for(std::string_view site) {
    const auto own = partitions_.find(site);
    return (own != partitions_.end() ? own : partitions_.begin())->second;
  }

  /// Space goes to whoever needs it, and is taken back from the partition that has most.
  Partition& fullest(const Partition& growing, ByteCount growth) {
    const auto weight = [&](const auto& entry) {
      const Partition& partition = entry.second;
      return std::pair(partition.keys != 0, partition.bytes + (&partition == &growing ? growth : 0));
    };
    return std::ranges::max_element(partitions_, {}, weight)->second;
  }

  /// The variants that the page's key is to have, the page among them.
  std::vector<PagePtr> variants_with(PagePtr page) const {
    std::vector<PagePtr> variants;
    // A page that does not vary answers every request, so the older ones could never be chosen again.
    if (const auto found = index_.find(page->key); found != index_.end() && page->response->rules.varies) {
      variants = entries_[found->second].variants;
      std::erase_if(variants, [&](const PagePtr& old) {
        return old->selector == page->selector || old->selector.empty();
      });
    }
    variants.push_back(std::move(page));
    while (variants.size() > kMostVariants || footprint(variants) > capacity_)
      variants.erase(variants.begin());
    return variants;
  }

  Slot add_entry(Partition& partition) {
    if (free_.empty()) {
      const std::unique_lock lock(mutex_);
      free_.push_back(static_cast<Slot>(entries_.size()));
      entries_.emplace_back();
    }
    const Slot slot = free_.back();
    free_.pop_back();
    entries_[slot].partition = &partition;
    entries_[slot].requests = 0;
    entries_[slot].last_used = ++events_;
    ++partition.keys;
    partition.eviction->admit(slot);
    return slot;
  }

  void resize(Entry& entry, ByteCount size) {
    bytes_ += size - entry.bytes;
    entry.partition->bytes += size - entry.bytes;
    entry.bytes = size;
  }

  PagePtr remove(Slot slot) {
    Entry& entry = entries_[slot];
    entry.partition->eviction->forget(slot);
    --entry.partition->keys;
    resize(entry, 0);
    free_.push_back(slot);
    std::vector<PagePtr> variants;
    const std::unique_lock lock(mutex_);
    index_.erase(entry.variants.back()->key);
    variants.swap(entry.variants);
    return variants.back();
  }

  ByteCount capacity_;
  ByteCount bytes_ = 0;
  std::uint64_t events_ = 0;
  std::map<std::string, Partition, std::less<>> partitions_;
  std::vector<Slot> free_;

  mutable std::shared_mutex mutex_;
  /// Each key is a view of its entry's newest page.
  boost::unordered_flat_map<std::string_view, Slot, TextHash> index_;
  std::vector<Entry> entries_;
};

std::unique_ptr<ee::Store> make_store(const ee::StoreSetup& setup) {
  return std::make_unique<MemoryStore>(setup);
}

}  // namespace
}  // namespace hopcache::cache

const hopcache::ee::Extension hopcache_extension{.make_store = hopcache::cache::make_store};
