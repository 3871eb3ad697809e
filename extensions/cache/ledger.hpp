#pragma once

#include <list>
#include <map>

#include "extensions/cache/eviction.hpp"

namespace hc::cache {

/// Gives out a store's slots, counts the room that their keys take, and says which key goes next. It knows a
/// key only by its slot. Each key is in one partition, whose eviction hears of every change. It is for the
/// node's thread.
class Ledger {
 public:
  struct Partition {
    std::string eviction_name;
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
  /// What may be used after an insertion. A store that has just been made smaller does not shrink all at
  /// once.
  ByteCount most_used() const { return std::max(shelf_.capacity, used_); }
  const Resident& operator[](Slot slot) const { return shelf_.residents[slot]; }
  std::uint64_t last_used(Slot slot) const { return accounts_[slot].last_used; }
  /// Variant::was_hit for the newest variant of a key.
  bool was_hit(Slot slot) const { return accounts_[slot].was_hit; }
  void set_was_hit(Slot slot, bool was_hit) { accounts_[slot].was_hit = was_hit; }
  /// A number for Variant::last_used that is greater than any so far.
  std::uint64_t next_event() { return ++events_; }

  Resident resident_for(const pages::Page& page, ByteCount room) const;
  Partition& partition_for(std::string_view site) {
    const auto own = partitions_.size() > 1 ? partitions_.find(site) : partitions_.end();
    return *(own != partitions_.end() ? own : partitions_.begin())->second;
  }
  /// The eviction that chooses the next victim, when `growing` needs room. Only while there are keys.
  Eviction& victims_for(const Partition& growing, ByteCount growth);
  /// For a new key that could fit: has `evict` remove victims until it does. Returns false if the eviction
  /// refuses the key.
  bool make_room(Partition& partition, const Resident& resident, const auto& evict) {
    partition.eviction->expect(resident);
    if (resident.room > free() && partition.eviction->refuses(resident, resident.room - free())) return false;
    for (const ByteCount limit = most_used(); used_ + resident.room > limit;)
      evict(victims_for(partition, resident.room).victim());
    return true;
  }

  Slot add(Partition& partition, const Resident& resident);
  void remove(Slot slot);
  void resize(Slot slot, ByteCount room);
  void touch(Slot slot, std::uint64_t count);
  void weigh(Slot slot, double weight);

  /// These two replace all the partitions, if anything has changed. A large live store moves its keys over in
  /// `migrate`, and any other at once.
  void arrange(const pages::Partitions& wanted);
  void set_capacity(ByteCount capacity);
  /// Moves some keys out of the partitions that have been replaced. Returns whether any such partition is
  /// left.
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

  std::size_t slots() const { return accounts_.size(); }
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
  /// By number: the partitions in force, and those that are being emptied. Null where a number is free.
  std::vector<std::unique_ptr<Partition>> numbered_;
  /// The partitions in force, by site as in pages::Partitions.
  std::map<std::string, Partition*, std::less<>> partitions_;
  std::list<Partition*> replaced_;
};

}  // namespace hc::cache
