#pragma once

#include "extensions/cache/key_index.hpp"

namespace hc::cache {

/// A store made of a KeyIndex, which finds pages, a Ledger, which counts their room and chooses victims, and
/// a TagIndex. The three agree between calls. `Pages` says how a page is held, by a `Ref` that is taken once
/// and released once. MemoryPages, in memory_store.cpp, shows what `Pages` must have.
template <class Pages>
class IndexedStore : public pages::Store {
 public:
  using Ref = typename Pages::Ref;
  using PagePtr = pages::PagePtr;

  explicit IndexedStore(const pages::StoreSetup& setup)
      : lock_(pages::is_live(setup.measure)),
        pages_(setup, lock_),
        measure_(setup.measure),
        ledger_(setup, [this](Slot slot) { return pages_.site(index_.newest(slot)); }),
        index_(pages_, ledger_, lock_, pages::is_live(setup.measure)) {}

  PagePtr find(const http::Request& request) const override { return index_.find(request); }

  std::vector<PagePtr> variants(const http::CacheKey& key) const override {
    std::vector<PagePtr> all;
    for (const auto& variant : index_.variants(index_.slot_of(key))) all.push_back(pages_.page(variant.ref));
    return all;
  }

  PagePtr newest(const http::CacheKey& key) const override {
    const Slot slot = index_.slot_of(key);
    return slot == kNoSlot ? nullptr : pages_.page(index_.newest(slot));
  }

  bool holds(const http::CacheKey& key) const override { return index_.slot_of(key) != kNoSlot; }
  std::size_t objects() const override { return index_.keys(); }
  ByteCount bytes() const override { return ledger_.used(); }
  ByteCount large_bodies() const override { return pages_.large_bodies(); }
  std::uint64_t variants_evicted() const override { return variants_evicted_; }
  std::size_t slots() const override { return index_.slots(); }

  void visit(std::size_t first, std::size_t count, const Visitor& visitor,
             std::uint64_t least_requests) const override {
    for (auto slot = static_cast<Slot>(first); slot < std::min(first + count, slots()); ++slot) {
      if (!index_.newest(slot) || ledger_[slot].requests < least_requests) continue;
      for (const auto& variant : index_.variants(slot))
        visitor(pages_.page(variant.ref), ledger_[slot].requests);
    }
  }

  std::optional<std::size_t> next_tagged(pages::TagHash tag, std::size_t first) const override {
    return tags_.next(tag, static_cast<Slot>(first));
  }

  void set_expiry(const http::CacheKey& key, const pages::ExpiryPtr& expiry) override {
    const Slot slot = index_.slot_of(key);
    Variants<Ref> held = index_.variants(slot);
    for (auto& variant : held) variant.ref = pages_.with_expiry(variant.ref, expiry);
    if (slot != kNoSlot) index_.replace(slot, held);
  }

  void touch(const http::CacheKey& key, std::uint64_t count) override {
    const Slot slot = index_.slot_of(key);
    if (slot == kNoSlot) return;
    ledger_.touch(slot, count);
    if (index_.several(slot) == nullptr) pages_.touch(index_.newest(slot), ledger_[slot]);
  }

  void touch_variant(const pages::Page& page) override {
    const Slot slot = index_.slot_of(page.cache_key());
    if (slot == kNoSlot) return;
    if (pages_.is(index_.newest(slot), page)) ledger_.set_was_hit(slot, true);
    Variants<Ref>* const held = index_.several(slot);
    if (held == nullptr) return;
    for (auto& variant : *held) {
      if (!pages_.is(variant.ref, page)) continue;
      variant.last_used = ledger_.next_event();
      variant.was_hit = true;
      pages_.touch(variant.ref, ledger_[slot]);
    }
  }

  void weigh(const http::CacheKey& key, double weight) override {
    if (const Slot slot = index_.slot_of(key); slot != kNoSlot) ledger_.weigh(slot, weight);
  }

  std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount room) override {
    std::vector<ee::Victim> chosen;
    ByteCount free = ledger_.free();
    if (free >= room) return chosen;
    const Time now = ledger_.now();
    ledger_.victims_for(ledger_.partition_for(site), room).preview([&](Slot slot) {
      const Resident& resident = ledger_[slot];
      chosen.push_back({pages_.key(index_.newest(slot)), pages_.size(index_.newest(slot)), resident.room,
                        resident.rate(now), resident.weight});
      free += resident.room;
      return free < room && chosen.size() < kMostVictims;
    });
    return free >= room ? std::optional(std::move(chosen)) : std::nullopt;
  }

  [[gnu::flatten]] bool insert(PagePtr page, const pages::Page* replaced,
                               std::vector<PagePtr>& evicted) override {
    const ByteCount room = pages::room_of(*page, measure_);
    if (room > ledger_.capacity()) return false;
    Ledger::Partition& partition = ledger_.partition_for(page->site());
    const Resident resident = ledger_.resident_for(*page, room);
    const Slot slot = index_.slot_of(page->cache_key());
    if (slot != kNoSlot) return insert_variant(slot, std::move(page), replaced, partition, resident, evicted);

    if (!ledger_.make_room(partition, resident, [&](Slot victim) { evicted.push_back(remove(victim)); }))
      return false;
    Ref ref = pages_.take(page, {});
    if (!ref) return false;
    const Slot added = ledger_.add(partition, resident);
    index_.add(added, std::move(ref));
    tags_.add(page->response, added);
    return true;
  }

  bool erase_variant(const pages::Page& page) override {
    const Slot slot = index_.slot_of(page.cache_key());
    const Variants<Ref> before = index_.variants(slot);
    if (before.size() < 2) return false;
    Variants<Ref> held = before;
    const auto is_it = [&](const auto& variant) { return pages_.is(variant.ref, page); };
    held.erase(std::remove_if(held.begin(), held.end(), is_it), held.end());
    ledger_.resize(slot, room_of(held));
    unlist_tags(slot, before);
    commit(slot, before, held);
    return true;
  }

  PagePtr erase(const http::CacheKey& key) override {
    const Slot slot = index_.slot_of(key);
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
  const KeyIndex<Pages>& index() const { return index_; }
  Pages& held_pages() { return pages_; }
  const Pages& held_pages() const { return pages_; }

 private:
  static constexpr std::size_t kMostVictims = 256;

  [[gnu::noinline]] bool insert_variant(Slot slot, PagePtr page, const pages::Page* replaced,
                                        Ledger::Partition& partition, Resident resident,
                                        std::vector<PagePtr>& evicted) {
    const Variants<Ref> before = index_.variants(slot);
    const Ref ref = pages_.take(std::move(page), {before.data(), before.size()});
    if (!ref) return false;
    unlist_tags(slot, before);
    Variants<Ref> held = before;
    add_variant<Ref>(held, {ref, ledger_.next_event()},
                     [&, selector = pages_.selector(ref)](const auto& old) {
                       return selector.empty() || (replaced != nullptr && pages_.is(old.ref, *replaced)) ||
                              pages_.selector(old.ref) == selector;
                     });
    for (; held.size() > kMostVariants || room_of(held) > ledger_.capacity(); ++variants_evicted_)
      evict_variant(held);
    resident.room = room_of(held);
    for (const ByteCount limit = ledger_.most_used();
         ledger_.used() - (slot == kNoSlot ? 0 : ledger_[slot].room) + resident.room > limit;) {
      const Slot victim = ledger_.victims_for(partition, resident.room).victim();
      if (victim == slot) {
        ledger_.remove(slot);
        index_.remove(std::exchange(slot, kNoSlot));
      } else {
        evicted.push_back(remove(victim));
      }
    }
    if (slot == kNoSlot) {
      slot = ledger_.add(partition, resident);
      index_.add(slot, ref);
    } else {
      ledger_.resize(slot, resident.room);
    }
    commit(slot, before, held);
    return true;
  }

  /// Removes a key, and returns its newest page.
  PagePtr remove(Slot slot) {
    Variants<Ref> older;
    if (const Variants<Ref>* held = index_.several(slot)) {
      older.assign(held->begin(), held->end() - 1);
      unlist_tags(slot, older);
    }
    ledger_.remove(slot);
    PagePtr page = pages_.give_up(index_.remove(slot));
    if (!tags_.empty()) tags_.remove(page->response, slot);
    for (const auto& variant : older) pages_.release(variant.ref);
    return page;
  }

  /// Lists a key's new variants and their tags, and releases those that have gone.
  void commit(Slot slot, const Variants<Ref>& before, const Variants<Ref>& after) {
    for (const auto& variant : after) tags_.add(pages_.page(variant.ref)->response, slot);
    index_.replace(slot, after);
    for (const auto& variant : before) {
      if (std::ranges::count(after, variant.ref, &Variant<Ref>::ref) == 0) pages_.release(variant.ref);
    }
  }

  void unlist_tags(Slot slot, const Variants<Ref>& held) {
    if (tags_.empty()) return;
    for (const auto& variant : held) tags_.remove(pages_.page(variant.ref)->response, slot);
  }

  ByteCount room_of(const Variants<Ref>& held) const {
    ByteCount total = 0;
    for (const auto& variant : held) total += pages::room_of(*pages_.page(variant.ref), measure_);
    return total;
  }

  StoreLock lock_;
  Pages pages_;
  pages::Measure measure_;
  Ledger ledger_;
  KeyIndex<Pages> index_;
  std::uint64_t variants_evicted_ = 0;
  pages::TagIndex tags_;
};

}  // namespace hc::cache
