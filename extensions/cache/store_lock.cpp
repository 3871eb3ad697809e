#include "extensions/cache/store_lock.hpp"

#include <algorithm>
#include <mutex>

namespace hc::cache {

std::shared_mutex& StoreLock::own_lane() const {
  static std::atomic<std::size_t> threads = 0;
  thread_local const std::size_t lane = threads++ % kLanes;
  if (lane >= in_use_.load(std::memory_order_acquire)) {
    const std::lock_guard lock(lanes_.front().mutex);
    in_use_ = std::max(in_use_.load(), lane + 1);
  }
  return lanes_[lane].mutex;
}

const StoreLock* StoreLock::take_all() const {
  for (std::size_t lane = 0; lane < in_use_.load(std::memory_order_relaxed); ++lane)
    lanes_[lane].mutex.lock();
  return this;
}

void StoreLock::Release::operator()(const StoreLock* lock) const {
  for (std::size_t lane = lock->in_use_.load(std::memory_order_relaxed); lane-- > 0;)
    lock->lanes_[lane].mutex.unlock();
}

}  // namespace hc::cache
