#pragma once

#include <sys/single_threaded.h>

#include <atomic>
#include <memory>
#include <shared_mutex>
#include <vector>

namespace hc::cache {

/// Guards what the proxy's workers read of a store. Each reading thread has a lock of its own, so that none
/// writes to memory that another uses, and the writer takes them all. Only the node's thread writes, so it
/// reads without a lock. A process with one thread needs none, and neither does a simulated node.
class StoreLock {
  struct Release {
    void operator()(const StoreLock* lock) const;
  };

 public:
  explicit StoreLock(bool has_readers) : lanes_(has_readers ? kLanes : 0) {}

  std::shared_lock<std::shared_mutex> to_read() const {
    return is_needed() ? std::shared_lock(own_lane()) : std::shared_lock<std::shared_mutex>();
  }
  std::unique_ptr<const StoreLock, Release> to_write() const {
    return std::unique_ptr<const StoreLock, Release>(is_needed() ? take_all() : nullptr);
  }

 private:
  /// A lane is one reader's lock. More threads than this share lanes.
  static constexpr std::size_t kLanes = 64;
  struct alignas(128) Lane {
    std::shared_mutex mutex;
  };

  bool is_needed() const { return __libc_single_threaded == 0 && !lanes_.empty(); }
  std::shared_mutex& own_lane() const;
  const StoreLock* take_all() const;

  mutable std::vector<Lane> lanes_;
  /// How many lanes the writer must take. The number grows only under the first lane's lock, which the writer
  /// takes first.
  mutable std::atomic<std::size_t> in_use_ = 1;
};

}  // namespace hc::cache
