#pragma once

#include "ee/page.hpp"

namespace hopcache::capsules {

/// The part of a body that is in memory, which its readers take at their own pace.
class Spool {
 public:
  /// For a body whose first byte here is at offset `begin`.
  explicit Spool(ByteCount begin = 0) : begin_(begin), end_(begin) {}
  /// A stored page's, whole.
  explicit Spool(const ee::PagePtr& page);
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;
  ~Spool() { charge_to(nullptr); }

  /// Keeps its size added to `gauge`, which must outlive it.
  void charge_to(ByteCount* gauge);

  void append(Bytes bytes);
  void complete(http::Fields trailers);
  /// Lets go of the blocks that end at or before this offset.
  void release_before(ByteCount offset);

  ByteCount begin() const { return begin_; }
  ByteCount end() const { return end_; }
  bool is_complete() const { return complete_; }
  const http::Fields& trailers() const { return trailers_; }

  /// From `offset` to the end of its block. Empty at or past `end`.
  Bytes at(ByteCount offset) const;
  /// All that it has, as a page keeps it.
  ee::Blocks blocks() const;

 private:
  struct Block {
    ByteCount end;
    Bytes bytes;
  };

  boost::container::small_vector<Block, 1> blocks_;
  ByteCount begin_ = 0;
  ByteCount end_ = 0;
  bool complete_ = false;
  http::Fields trailers_;
  ByteCount* gauge_ = nullptr;
};

}  // namespace hopcache::capsules
