#include "extensions/cache/ledger.hpp"

#include <algorithm>

namespace hc::cache {
namespace {

constexpr std::size_t kKeysPerStep = 2048;
constexpr std::size_t kMostPartitions = 256;
constexpr std::uint64_t kLargestCount = std::numeric_limits<std::uint32_t>::max();

}  // namespace

Ledger::Ledger(const pages::StoreSetup& setup, SiteOf site_of)
    : shelf_{setup.capacity, setup.clock},
      is_live_(pages::is_live(setup.measure)),
      site_of_(std::move(site_of)) {
  arrange({{"", "lru"}});
}

Resident Ledger::resident_for(const pages::Page& page, ByteCount room) const {
  using Short = decltype(Resident::fetch_time);
  const Short took(
      static_cast<std::uint32_t>(std::clamp<Duration>(page.fetch_time, {}, Short::max()).count()));
  return {page.cache_key().hash(), room, page.cost, took, 1, {shelf_.clock.now()}};
}

/// Space goes to whoever needs it, and is taken back from the partition that has most.
Eviction& Ledger::victims_for(const Partition& growing, ByteCount growth) {
  for (const Partition* old : replaced_) {
    if (old->keys != 0) return *old->eviction;
  }
  if (partitions_.size() == 1) return *growing.eviction;
  const auto weight = [&](const auto& entry) {
    const Partition& partition = *entry.second;
    return std::pair(partition.keys != 0, partition.room + (&partition == &growing ? growth : 0));
  };
  return *std::ranges::max_element(partitions_, {}, weight)->second->eviction;
}

Slot Ledger::add(Partition& partition, const Resident& resident) {
  if (free_.empty()) {
    free_.push_back(static_cast<Slot>(slots()));
    accounts_.grow_to(slots() + 1);
    shelf_.residents.grow_to(slots());
  }
  const Slot slot = free_.back();
  free_.pop_back();
  shelf_.residents[slot] = resident;
  accounts_[slot] = {.last_used = ++events_ & kMostEvents, .is_held = true};
  enter(slot, partition);
  return slot;
}

void Ledger::remove(Slot slot) {
  leave(slot);
  accounts_[slot].is_held = false;
  free_.push_back(slot);
}

void Ledger::enter(Slot slot, Partition& partition) {
  accounts_[slot].partition = partition.number;
  ++partition.keys;
  partition.room += shelf_.residents[slot].room;
  used_ += shelf_.residents[slot].room;
  partition.eviction->admit(slot);
}

void Ledger::leave(Slot slot) {
  Partition& partition = partition_of(slot);
  partition.eviction->forget(slot);
  --partition.keys;
  partition.room -= shelf_.residents[slot].room;
  used_ -= shelf_.residents[slot].room;
}

void Ledger::reenter(Slot slot) {
  leave(slot);
  Partition& partition = partition_for(site_of_(slot));
  enter(slot, partition);
  if (const auto hits = shelf_.residents[slot].requests - 1; hits > 0) partition.eviction->touch(slot, hits);
}

void Ledger::resize(Slot slot, ByteCount room) {
  const ByteCount change = room - std::exchange(shelf_.residents[slot].room, room);
  used_ += change;
  partition_of(slot).room += change;
  partition_of(slot).eviction->update(slot);
}

void Ledger::touch(Slot slot, std::uint64_t count) {
  Resident& resident = shelf_.residents[slot];
  resident.requests = static_cast<std::uint32_t>(std::min(resident.requests + count, kLargestCount));
  const Time now = shelf_.clock.now();
  for (std::uint64_t i = 0; i < std::min<std::uint64_t>(count, resident.latest.size()); ++i)
    resident.latest = {now, resident.latest[0], resident.latest[1]};
  accounts_[slot].last_used = ++events_ & kMostEvents;
  partition_of(slot).eviction->touch(slot, count);
}

void Ledger::weigh(Slot slot, double weight) {
  shelf_.residents[slot].weight = weight;
  partition_of(slot).eviction->update(slot);
}

void Ledger::arrange(const pages::Partitions& wanted) {
  const auto same = [](const auto& a, const auto& b) {
    return a.first == b.first && a.second == b.second->eviction_name;
  };
  if (!std::ranges::equal(wanted, partitions_, same)) replace_partitions(wanted);
}

// Some evictions size their parts when they are made.
void Ledger::set_capacity(ByteCount capacity) {
  if (std::exchange(shelf_.capacity, capacity) == capacity) return;
  pages::Partitions same;
  for (const auto& [site, partition] : partitions_) same.emplace(site, partition->eviction_name);
  replace_partitions(same);
}

void Ledger::replace_partitions(const pages::Partitions& wanted) {
  while (replaced_.size() + partitions_.size() + wanted.size() > kMostPartitions && migrate()) {
  }
  for (const auto& [site, partition] : std::exchange(partitions_, {})) replaced_.push_back(partition);
  for (const auto& [site, eviction_name] : wanted) {
    auto place = std::ranges::find(numbered_, nullptr, &std::unique_ptr<Partition>::get);
    if (place == numbered_.end()) place = numbered_.emplace(place);
    *place = std::make_unique<Partition>(Partition{eviction_name,
                                                   make_eviction(ee::parse_eviction(eviction_name), shelf_),
                                                   static_cast<std::uint8_t>(place - numbered_.begin())});
    partitions_.emplace(site, place->get());
  }
  if (is_live_ && slots() - free_.size() > kKeysPerStep) return;
  std::vector<Slot> held;
  for (Slot slot = 0; slot < slots(); ++slot) {
    if (accounts_[slot].is_held) held.push_back(slot);
  }
  std::ranges::sort(held, {}, [&](Slot slot) { return last_used(slot); });
  for (const Slot slot : held) reenter(slot);
  migrate();
}

// The keys that the old eviction values least enter the new one first.
bool Ledger::migrate() {
  for (std::size_t moved = 0; moved < kKeysPerStep && !replaced_.empty(); ++moved) {
    if (Partition& old = *replaced_.front(); old.keys != 0) {
      reenter(old.eviction->victim());
    } else {
      numbered_[old.number] = nullptr;
      replaced_.pop_front();
    }
  }
  return !replaced_.empty();
}

}  // namespace hc::cache
