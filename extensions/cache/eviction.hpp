#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <vector>

#include "base/growing_array.hpp"
#include "pages/store.hpp"

namespace hc::cache {

/// A key's number in its store. Slots are small, and are used again once a key has gone. To an eviction, all
/// the variants of a key are one page.
using Slot = std::uint32_t;
inline constexpr Slot kNoSlot = std::numeric_limits<Slot>::max();

/// What an eviction may know of a page.
struct Resident {
  /// The hash of the page's key.
  std::uint64_t hash = 0;
  ByteCount room = 0;
  /// The link cost of fetching the page, until a program sets another weight.
  double weight = 0;
  std::chrono::duration<std::uint32_t, std::micro> fetch_time{};
  /// The requests since the page was stored, the one that stored it included. The count stops at its largest
  /// value.
  std::uint32_t requests = 1;
  /// The times of the latest requests, the newest first.
  std::array<Time, 3> latest{};

  /// Requests a second, judged from the latest three, or from as many as there have been.
  double rate(Time now) const {
    const auto known = std::min<std::size_t>(requests, latest.size());
    return static_cast<double>(known) / to_seconds(std::max(now - latest[known - 1], Duration(1)));
  }
};

/// The store, as its evictions see it. The Ledger owns it, and only the Ledger changes it.
struct Shelf {
  ByteCount capacity;
  const Clock& clock;
  GrowingArray<Resident> residents{};
};

/// Chooses which page goes next, among those of one partition. The shelf is up to date at each call.
class Eviction {
 public:
  /// Returns false to stop.
  using Visitor = std::function<bool(Slot)>;

  virtual ~Eviction() = default;
  /// False if it never reads Resident::requests or Resident::latest, which a bare store then does not keep.
  virtual bool reads_history() const { return true; }
  /// A new page is about to be made room for, and then admitted.
  virtual void expect(const Resident& /*page*/) {}
  /// Asked after `expect`, if the page needs `lacking` more room than is free. A page that is refused is
  /// neither made room for nor admitted.
  virtual bool refuses(const Resident& /*page*/, ByteCount /*lacking*/) { return false; }
  virtual void admit(Slot page) = 0;
  virtual void touch(Slot page, std::uint64_t requests) = 0;
  /// The page's room or weight has changed.
  virtual void update(Slot /*page*/) {}
  /// Called only while the partition has pages. The store then calls `forget` for the victim.
  virtual Slot victim() = 0;
  virtual void forget(Slot page) = 0;
  /// Visits pages in the order in which they would go, as far as that can be told without evicting them.
  virtual void preview(const Visitor& visit) = 0;
};

using EvictionPtr = std::unique_ptr<Eviction>;

/// The shelf must outlive the eviction.
EvictionPtr make_eviction(const ee::EvictionChoice& choice, const Shelf& shelf);

EvictionPtr make_lru(const Shelf& shelf);
EvictionPtr make_fifo(const Shelf& shelf);
EvictionPtr make_clock(const Shelf& shelf);
EvictionPtr make_sieve(const Shelf& shelf);
EvictionPtr make_s3_fifo(const Shelf& shelf);
EvictionPtr make_arc(const Shelf& shelf);
EvictionPtr make_lfu(const Shelf& shelf);
EvictionPtr make_gdsf(const Shelf& shelf);
EvictionPtr make_weight(const Shelf& shelf);
EvictionPtr make_cost(const Shelf& shelf);
EvictionPtr make_slru(const Shelf& shelf);
EvictionPtr make_2q(const Shelf& shelf);
EvictionPtr make_w_tinylfu(const Shelf& shelf);
EvictionPtr make_lirs(const Shelf& shelf);
EvictionPtr make_lhd(const Shelf& shelf);
EvictionPtr make_random(const Shelf& shelf);
EvictionPtr make_tdif(const Shelf& shelf, const ee::EvictionChoice& choice);

}  // namespace hc::cache
