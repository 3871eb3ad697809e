#pragma once

#include "base/bytes.hpp"

namespace hc {

/// Bytes of an open file, which the kernel can send without a copy. They must never change, since a socket
/// may refer to them for long after the span has gone.
struct FileSpan {
  /// Keeps the descriptor open.
  std::shared_ptr<const void> owner;
  int descriptor = -1;
  ByteCount offset = 0;
  ByteCount size = 0;
};

}  // namespace hc
