#pragma once

#include <functional>
#include <memory>

#include "base/bytes.hpp"

namespace hc::pages {

/// A body that is not in memory. It can be read from any offset, by several readers at once.
class BodySource {
 public:
  /// Gets the bytes that were asked for or the first of them, and none if they cannot be read.
  using Done = std::function<void(Bytes)>;

  virtual ~BodySource() = default;
  /// The offset is within the body. `done` is called on the node's thread, and never within this call.
  virtual void read(ByteCount offset, ByteCount most, Done done) const = 0;

  /// These two are for any thread. The first gives none where it would have to wait.
  virtual Bytes read_now(ByteCount /*offset*/, ByteCount /*most*/) const { return {}; }
  /// `done` may be called on any thread.
  virtual void read_aside(ByteCount /*offset*/, ByteCount /*most*/, const Done& done) const { done({}); }
  /// After a read that gave nothing: whether the system failed, so that the body may still be sound.
  virtual bool is_out_of_reach() const { return false; }
};

using BodySourcePtr = std::shared_ptr<const BodySource>;

/// A body up to this size is read whole before its head is sent, so that damage to it is only a miss.
inline constexpr ByteCount kLargestReadFirst = kMiB;

}  // namespace hc::pages
