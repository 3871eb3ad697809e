#pragma once

#include <functional>
#include <memory>

#include "base/bytes.hpp"

namespace hopcache::pages {

/// A stored body that is not in memory. It can be read from any offset, by several readers at once.
class BodySource {
 public:
  /// Gets the bytes that were asked for or the first of them, and none if they cannot be read.
  using Done = std::function<void(Bytes)>;

  virtual ~BodySource() = default;
  /// The offset is within the body. `done` is called on the node's thread, and never within this call.
  virtual void read(ByteCount offset, ByteCount most, Done done) const = 0;
};

using BodySourcePtr = std::shared_ptr<const BodySource>;

}  // namespace hopcache::pages
