#pragma once

#include <cstdint>
#include <vector>

#include "base/bytes.hpp"

namespace hc::pages {

/// A store's room and its eviction without the pages, for an experiment that knows its pages by number. Each
/// method does to the eviction what the Store's method of that name does. Slots are small, and are used
/// again.
class BareStore {
 public:
  using Slot = std::uint32_t;
  static constexpr Slot kNoSlot = UINT32_MAX;

  virtual ~BareStore() = default;
  /// For a page that is not held. Appends the slots of the pages that had to go, of which the result may be
  /// one. Returns kNoSlot if the page is not kept.
  virtual Slot insert(std::uint64_t hash, ByteCount room, double weight, std::vector<Slot>& evicted) = 0;
  /// Inserts a held page again, with the same room.
  virtual void renew(Slot page) = 0;
  virtual void touch(Slot page) = 0;
  virtual void weigh(Slot page, double weight) = 0;
  virtual void erase(Slot page) = 0;
  virtual ByteCount bytes() const = 0;
};

}  // namespace hc::pages
