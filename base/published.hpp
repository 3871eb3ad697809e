#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

namespace hc {

/// An immutable value that one thread replaces now and then. Each reading thread keeps a View, and takes the
/// lock only after a replacement.
template <class T>
class Published {
 public:
  /// One reader's hold on the value, which is null before anything has been published.
  struct View {
    std::shared_ptr<const T> value;
    std::uint64_t version = 0;
  };

  void publish(std::shared_ptr<const T> value) {
    const std::lock_guard lock(mutex_);
    value_ = std::move(value);
    ++version_;
  }

  /// Brings the view up to date, and returns whether it has changed.
  bool refresh(View& view) const {
    if (view.version == version_.load(std::memory_order_relaxed)) return false;
    const std::lock_guard lock(mutex_);
    view = {value_, version_};
    return true;
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_;
  std::atomic<std::uint64_t> version_ = 0;
};

}  // namespace hc
