#pragma once

#include <atomic>
#include <memory>

#include "pages/page.hpp"

namespace hc::flows {

/// Counts the large bodies that have been stored, for as long as they take memory. A slow reader keeps one
/// alive after it has left the cache, on whatever thread that reader is.
class BodyMeter {
 public:
  /// If the body has a `large_size`, replaces its blocks with ones that are counted, and returns true.
  bool count(pages::Blocks& body);
  ByteCount alive() const { return alive_ ? alive_->load(std::memory_order_relaxed) : 0; }

 private:
  /// Null until it has counted one. A body may outlive the meter.
  std::shared_ptr<std::atomic<ByteCount>> alive_;
};

}  // namespace hc::flows
