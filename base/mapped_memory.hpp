// Memory for large stored bodies. It is written once, and goes back to the kernel as soon as it is freed. The
// next user of the address gets new pages, so a socket that still refers to the old ones sends the old bytes.
#pragma once

#include "base/bytes.hpp"

namespace hc {

/// Below this size, a copy to the socket is cheaper than lending it pages.
inline constexpr ByteCount kLeastMapped = 64 * kKiB;
inline constexpr ByteCount kMostMapped = kMiB;

/// Copies the parts into one block, for any thread. None may be hollow, and they may have up to kMostMapped
/// bytes in all.
Bytes mapped_copy(std::span<const Bytes> parts);

/// Follows how much of the heap one of its users fills. Once that has fallen well below its peak, the heap's
/// free pages go back to the kernel, since mapped bodies cannot reuse them.
class HeapTrimmer {
 public:
  void note_use(ByteCount bytes);
  /// The same, but it gives nothing back yet. Returns whether the peak is high enough to be worth that later.
  bool note_peak(ByteCount bytes);

 private:
  ByteCount peak_ = 0;
};

}  // namespace hc
