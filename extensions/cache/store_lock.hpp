#pragma once

#include <sys/single_threaded.h>

#include <mutex>
#include <shared_mutex>

namespace hopcache::cache {

/// Guards what the proxy's workers read of a store. Only the node's thread writes, so it reads without the
/// lock, and a process with one thread needs none.
class StoreLock {
 public:
  auto to_read() const { return taken<std::shared_lock<std::shared_mutex>>(); }
  auto to_write() const { return taken<std::unique_lock<std::shared_mutex>>(); }

 private:
  template <class Lock>
  Lock taken() const {
    return __libc_single_threaded != 0 ? Lock() : Lock(mutex_);
  }

  mutable std::shared_mutex mutex_;
};

}  // namespace hopcache::cache
