#pragma once

#include <algorithm>

#include "capsules/shipped.hpp"
#include "ee/limits.hpp"
#include "pages/store.hpp"

namespace hc::capsules {

struct CacheSetup {
  /// 0 for a node that never keeps a page.
  ByteCount capacity = 0;
  EvictionSetup eviction;
  pages::Measure measure = pages::Measure::memory;
  /// Whether large pages are fetched and kept in slices.
  bool slices = false;
  /// Of use only with Measure::disk.
  pages::DiskSetup disk{};
  /// For an experiment: the node acts as if its programs had Instance::wants_every_request.
  bool every_request = false;

  /// The disk becomes the cache, and the former capacity becomes the memory for the busiest pages.
  void put_on_disk(ByteCount size, ByteCount write_rate) {
    disk = {.size = size, .memory = capacity, .write_rate = write_rate};
    capacity = disk.capacity();
    measure = pages::Measure::disk;
  }
};

/// How much a cache may hold, and how it measures a page. It knows nothing of what is held.
struct CacheRoom {
  ByteCount room_for(ByteCount size) const { return pages::room_for(size, measure); }
  /// Whether a body of this size would fit if the cache were empty. A page for the disk arrives in memory.
  bool could_hold(ByteCount size) const { return room_for(size) <= std::min(capacity, memory()); }
  /// False in an experiment.
  bool is_live() const { return pages::is_live(measure); }
  bool has_disk() const { return measure == pages::Measure::disk; }
  /// What stored pages may take of memory. Pages that are arriving may take as much again.
  ByteCount memory() const { return has_disk() ? std::max(disk.memory, limits.transfer_memory) : capacity; }

  /// As in CacheSetup.
  ByteCount capacity;
  pages::Measure measure;
  pages::DiskSetup disk;
  const ee::Limits& limits;
};

}  // namespace hc::capsules
