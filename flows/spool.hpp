#pragma once

#include <limits>

#include "base/pool.hpp"
#include "flows/body_meter.hpp"
#include "flows/source.hpp"
#include "flows/transfer_memory.hpp"
#include "http/range.hpp"

namespace hc::flows {

/// The part of an arriving body that is in memory, from which its readers take at their own pace.
class Spool final : public Source {
 public:
  /// For a body whose first byte here is at offset `begin`. `memory` must outlive the spool.
  explicit Spool(TransferMemory& memory, ByteCount begin = 0)
      : begin_(begin),
        end_(begin),
        passing_(memory.charge_for_passing()),
        filling_(memory.charge_for_filling()) {}

  void append(Bytes bytes);
  void complete(http::Fields trailers);
  /// Lets go of the blocks that end at or before this offset, unless they are being collected.
  void release_before(ByteCount offset);
  /// Has it hash what it lets go of. It must have let go of nothing yet.
  void hash_released() { released_ = std::make_unique<Sha256Stream>(); }
  void stop_hashing() { released_.reset(); }

  /// Keeps the bytes from this offset on for the cache, and counts them as filling.
  void collect_from(ByteCount offset);
  void stop_collecting() { collect_from(kNowhere); }
  /// For a body that is collected whole: moves what has come into the form in which it will be stored, a
  /// block at a time, so that no step takes long.
  void pack();
  /// The complete body, for a page. From now on the meter counts it, for this spool's readers and the page's
  /// alike.
  pages::Blocks hand_over(BodyMeter& meter);
  /// The cache has taken the body, and counts it.
  void stop_charging();

  ByteCount begin() const { return begin_; }
  ByteCount end() const { return end_; }
  bool is_complete() const { return complete_; }
  /// The range must lie between `begin` and `end`.
  pages::Blocks blocks(http::ByteRange range) const;

  /// From `offset` to the end of its block.
  Bytes read(ByteCount offset, ByteCount /*wanted*/) override { return at(offset); }
  bool is_over(ByteCount offset) const override { return complete_ && offset >= end_; }
  const http::Fields* trailers() const override { return trailers_.empty() ? nullptr : &trailers_; }
  std::optional<Digest> digest_before(ByteCount offset) const override;

 private:
  static constexpr ByteCount kNowhere = std::numeric_limits<ByteCount>::max();
  struct Block {
    ByteCount end;
    Bytes bytes;
  };

  Bytes at(ByteCount offset) const;
  void recharge();

  boost::container::small_vector<Block, 1> blocks_;
  ByteCount begin_;
  ByteCount end_;
  ByteCount collected_from_ = kNowhere;
  /// Where the blocks end that `pack` has made.
  ByteCount packed_ = 0;
  bool complete_ = false;
  std::unique_ptr<Sha256Stream> released_;
  http::Fields trailers_;
  Charge passing_;
  Charge filling_;
};

inline std::shared_ptr<Spool> make_spool(TransferMemory& memory, ByteCount begin = 0) {
  return std::allocate_shared<Spool>(PoolAllocator<Spool>(), memory, begin);
}

}  // namespace hc::flows
