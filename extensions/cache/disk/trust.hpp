#pragma once

#include <array>
#include <atomic>

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace hc::cache {

/// Remembers for a minute which pieces of bodies have passed their checksums, so that the kernel can send
/// them unread. It is for any thread. Pieces that share a place in the table forget each other.
class Trust {
 public:
  static constexpr auto kTime = std::chrono::minutes(1);
  /// A smaller piece is as quickly read again, and could share its place with its neighbour.
  static constexpr ByteCount kLeastPiece = 32 * kKiB;

  /// A piece is named by its region's seed and its offset in the region's file.
  void note_verified(std::uint64_t seed, ByteCount offset, Duration now) {
    place(seed, offset).store(name_of(seed, offset) | stamp_of(now), std::memory_order_relaxed);
  }
  bool holds(std::uint64_t seed, ByteCount offset, Duration now) {
    const std::uint64_t entry = place(seed, offset).load(std::memory_order_relaxed);
    return (entry & ~kStampBits) == name_of(seed, offset) &&
           std::chrono::seconds((stamp_of(now) - entry) & kStampBits) < kTime;
  }

 private:
  /// Enough for 8 GiB of busy bodies.
  static constexpr std::size_t kPlaces = 1U << 18U;
  /// An entry's low bits are a time in seconds, and the others a hash of the piece's name.
  static constexpr std::uint64_t kStampBits = (1U << 24U) - 1;

  static std::uint64_t name_of(std::uint64_t seed, ByteCount offset) {
    return (seed ^ offset << 24U) & ~kStampBits;
  }
  static std::uint64_t stamp_of(Duration now) {
    return static_cast<std::uint64_t>(now / std::chrono::seconds(1)) & kStampBits;
  }
  std::atomic<std::uint64_t>& place(std::uint64_t seed, ByteCount offset) {
    return entries_.at((seed + offset / kLeastPiece) % kPlaces);
  }

  std::array<std::atomic<std::uint64_t>, kPlaces> entries_{};
};

}  // namespace hc::cache
