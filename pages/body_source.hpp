#pragma once

#include <functional>
#include <memory>

#include "base/file_span.hpp"

namespace hc::pages {

class Page;

/// A body that is not in memory. It can be read from any offset, by several readers at once.
class BodySource {
 public:
  /// Gets the bytes that were asked for, or a first part of them. Empty if they cannot be read.
  using Done = std::function<void(Bytes)>;

  virtual ~BodySource() = default;
  /// The offset is within the body. `done` is called on the node's thread, and never within this call.
  virtual void read(ByteCount offset, ByteCount most, Done done) const = 0;

  /// For any thread. Empty where the read would have to wait.
  virtual Bytes read_now(ByteCount /*offset*/, ByteCount /*most*/) const { return {}; }
  /// For any thread. `done` may be called on any thread too.
  virtual void read_aside(ByteCount /*offset*/, ByteCount /*most*/, const Done& done) const { done({}); }
  /// For any thread: the first of these bytes where they lie, if they are known to be sound without being
  /// read. Otherwise empty.
  virtual FileSpan span(ByteCount /*offset*/, ByteCount /*most*/) const { return {}; }
  /// Null unless the body is in slices; see pages/slices.hpp.
  virtual std::shared_ptr<const Page> witness() const { return nullptr; }
  /// After a read that gave nothing: whether the system failed, so that the body may still be sound.
  virtual bool is_out_of_reach() const { return false; }
};

using BodySourcePtr = std::shared_ptr<const BodySource>;

/// A body up to this size is read whole before its head is sent, so that a damaged body is only a miss.
inline constexpr ByteCount kLargestReadFirst = kMiB;

}  // namespace hc::pages
