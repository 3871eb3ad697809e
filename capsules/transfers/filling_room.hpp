#pragma once

#include "capsules/cache.hpp"
#include "flows/body_meter.hpp"
#include "flows/transfer_memory.hpp"

namespace hc::capsules {

/// Beside the cache there is as much memory again, for the bodies that are arriving and for those that have
/// left the cache while somebody still reads them.
class FillingRoom {
 public:
  FillingRoom(const Cache& cache, const flows::TransferMemory& memory) : cache_(cache), memory_(memory) {}

  /// Every large body that is stored goes through this meter.
  flows::BodyMeter& meter() { return meter_; }
  /// The large bodies that have left the cache, and are still being read.
  ByteCount lingering() const {
    const ByteCount alive = meter_.alive();
    return alive == 0
               ? 0
               : alive - std::min(alive, cache_.store() != nullptr ? cache_.store()->large_bodies() : 0);
  }
  /// Whether the lingering bodies leave room for this much more.
  bool has_room_for(ByteCount more) const {
    const ByteCount lingers = lingering();
    if (lingers == 0) return true;
    const ByteCount stored = cache_.store() != nullptr ? cache_.store()->memory_used() : 0;
    return (stored + lingers + memory_.filling() + more) / 2 <= cache_.room().memory();
  }
  bool is_overrun() const { return memory_.filling() > cache_.room().memory() || !has_room_for(0); }

 private:
  const Cache& cache_;
  const flows::TransferMemory& memory_;
  flows::BodyMeter meter_;
};

}  // namespace hc::capsules
