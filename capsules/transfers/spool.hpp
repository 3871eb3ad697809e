#pragma once

#include <memory>

#include "base/pool.hpp"
#include "base/sha256_stream.hpp"
#include "capsules/transfers/body_meter.hpp"
#include "pages/page.hpp"

namespace hc::capsules {

/// The part of a body that is in memory, which its readers take at their own pace.
class Spool {
 public:
  /// For a body whose first byte here is at offset `begin`.
  explicit Spool(ByteCount begin = 0) : begin_(begin), end_(begin) {}
  /// A stored page's, whole. If it is not in memory, the spool has no bytes, and readers go to its source.
  explicit Spool(const pages::PagePtr& page);
  Spool(pages::BodySourcePtr source, ByteCount size)
      : source_(std::move(source)), end_(size), complete_(true), is_metered_(true) {}
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool() { charge_to(nullptr); }

  /// Keeps its size added to `gauge`, which must outlive it.
  void charge_to(ByteCount* gauge);

  void append(Bytes bytes);
  void complete(http::Fields trailers);
  /// Lets go of the blocks that end at or before this offset.
  void release_before(ByteCount offset);

  /// Has it hash what it lets go of. It must have let go of nothing yet.
  void hash_released() { released_ = std::make_unique<Sha256Stream>(); }
  void stop_hashing() { released_.reset(); }
  /// Of the body's bytes before an offset from `begin` to `end`. Nothing if some have gone unhashed.
  std::optional<Digest> digest_before(ByteCount offset) const;

  const pages::BodySourcePtr& source() const { return source_; }
  /// The Page::fetch of the page whose source it has.
  std::uint64_t page() const { return page_; }
  ByteCount begin() const { return begin_; }
  ByteCount end() const { return end_; }
  bool is_complete() const { return complete_; }
  const http::Fields& trailers() const { return trailers_; }

  /// From `offset` to the end of its block. Empty at or past `end`.
  Bytes at(ByteCount offset) const;
  /// All that it has, as a page keeps it.
  pages::Blocks blocks() const;
  /// The same for a page that is to be stored. From now on the meter counts the body, for this spool's
  /// readers and the page's alike.
  pages::Blocks metered_blocks(BodyMeter& meter);

 private:
  struct Block {
    ByteCount end;
    Bytes bytes;
  };

  boost::container::small_vector<Block, 1> blocks_;
  pages::BodySourcePtr source_;
  std::uint64_t page_ = 0;
  ByteCount begin_ = 0;
  ByteCount end_ = 0;
  bool complete_ = false;
  bool is_metered_ = false;
  std::unique_ptr<Sha256Stream> released_;
  http::Fields trailers_;
  ByteCount* gauge_ = nullptr;
};

template <class... Arguments>
std::shared_ptr<Spool> make_spool(const Arguments&... arguments) {
  return std::allocate_shared<Spool>(PoolAllocator<Spool>(), arguments...);
}

}  // namespace hc::capsules
