#pragma once

#include <list>
#include <map>
#include <optional>

#include "extensions/cache/eviction.hpp"

namespace hc::cache {

/// The room that a store's keys take, and which goes next. It knows a key only by its slot.
class Ledger {
 public:
  struct Partition {
    std::string policy;
    EvictionPtr eviction;
    std::uint8_t number = 0;
    ByteCount room = 0;
    std::size_t keys = 0;
  };
  using SiteOf = std::function<std::string_view(Slot)>;

  Ledger(const pages::StoreSetup& setup, SiteOf site_of);

  Time now() const { return shelf_.clock.now(); }
  ByteCount capacity() const { return shelf_.capacity; }
  ByteCount used() const { return used_; }
  ByteCount free() const { return shelf_.capacity - std::min(used_, shelf_.capacity); }
  std::size_t slots() const { return accounts_.size(); }
  const Resident& operator[](Slot slot) const { return shelf_.residents[slot]; }
  std::uint64_t last_used(Slot slot) const { return accounts_[slot].last_used; }
  /// Of a key's only variant.
  bool was_hit(Slot slot) const { return accounts_[slot].was_hit; }
  void set_was_hit(Slot slot, bool was_hit) { accounts_[slot].was_hit = was_hit; }
  std::uint64_t next_event() { return ++events_; }

  Resident resident_for(const pages::Page& page, ByteCount room) const;
  Partition& partition_for(std::string_view site) {
    const auto own = partitions_.size() > 1 ? partitions_.find(site) : partitions_.end();
    return *(own != partitions_.end() ? own : partitions_.begin())->second;
  }
  /// Whose key goes next, to make room in `growing`. Only while there are keys.
  Eviction& victims_for(const Partition& growing, ByteCount growth);

  Slot add(Partition& partition, const Resident& resident);
  void remove(Slot slot);
  void resize(Slot slot, ByteCount room);
  void touch(Slot slot, std::uint64_t count);
  void weigh(Slot slot, double weight);

  void arrange(const pages::Partitions& wanted);
  void set_capacity(ByteCount capacity);
  /// Moves some keys from the partitions that `arrange` has replaced. Returns whether any are left.
  bool migrate();

 private:
  struct Account {
    /// Orders the keys by their latest request, for re-indexing.
    std::uint64_t last_used : 54 = 0;
    std::uint64_t partition : 8 = 0;
    bool was_hit : 1 = false;
    bool is_held : 1 = false;
  };
  static constexpr std::uint64_t kMostEvents = (std::uint64_t{1} << 54U) - 1;

  Partition& partition_of(Slot slot) { return *numbered_[accounts_[slot].partition]; }
  void enter(Slot slot, Partition& partition);
  void leave(Slot slot);
  void reenter(Slot slot);
  void replace_partitions(const pages::Partitions& wanted);

  Shelf shelf_;
  bool is_live_;
  SiteOf site_of_;
  GrowingArray<Account> accounts_;
  std::vector<Slot> free_;
  ByteCount used_ = 0;
  std::uint64_t events_ = 0;
  /// Those in force and those that are being emptied. A null one's number is free.
  std::vector<std::unique_ptr<Partition>> numbered_;
  std::map<std::string, Partition*, std::less<>> partitions_;
  std::list<Partition*> replaced_;
};

}  // namespace hc::cache
