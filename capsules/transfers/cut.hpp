#pragma once

#include "capsules/exchange.hpp"
#include "http/slice.hpp"

namespace hc::capsules {

/// How far a page has been cut into slices as it passes.
class Cut {
 public:
  /// `head` is the whole page's, before any hook has changed its notes, and took `latency` to come. The body
  /// starts at offset `first`.
  Cut(ee::Data head, Duration latency, ByteCount first)
      : head_(std::move(head)), latency_(latency), number_(first / http::kSliceSize) {}

  const ee::Data& head() const { return head_; }
  Duration latency() const { return latency_; }

  /// These two are of the slice that is arriving. Past the page's end the range is empty.
  std::uint64_t number() const { return number_; }
  http::ByteRange range() const { return http::slice_range(number_, head_.http->length.value_or(0)); }
  void advance() { ++number_; }

  /// The exchange of the slice that is arriving, or null unless that slice is being collected.
  Exchange* collected() { return collected_ ? &*collected_ : nullptr; }
  void collect(Exchange slice) { collected_ = std::move(slice); }
  void stop_collecting() { collected_.reset(); }

  /// Whether the node wants every slice, whatever the heuristic says of each.
  bool wants_all() const { return wants_all_; }
  void want_all(bool wants) { wants_all_ = wants; }

  /// The arriving slice has been stored, in a cache of this capacity that is to hold `own_length` of the page
  /// at most. One pass through more than the cache holds would leave only the page's end there, so the cut
  /// then ends at half the capacity.
  void note_stored(ByteCount own_length, ByteCount capacity) {
    stored_ += range().size();
    is_over_ = own_length > capacity && stored_ > capacity / 2;
  }
  bool has_stored() const { return stored_ != 0; }
  /// No more of the page is to be stored.
  void end() { is_over_ = true; }
  bool is_over() const { return is_over_; }

 private:
  ee::Data head_;
  Duration latency_;
  std::uint64_t number_;
  std::optional<Exchange> collected_;
  ByteCount stored_ = 0;
  bool wants_all_ = false;
  bool is_over_ = false;
};

}  // namespace hc::capsules
