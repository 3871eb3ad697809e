#pragma once

#include <algorithm>
#include <limits>

#include "flows/source.hpp"
#include "http/range.hpp"

namespace hc::flows {

/// One body's passage to one reader: where the reader is, where it ends, and how much it may be sent. The
/// bytes come from one source at a time. When that is over too soon, the flow's owner finds the next. Any one
/// thread can own a flow.
class Flow {
 public:
  /// As the end of a part: the body ends where its source does. As credit: more than any body has.
  static constexpr ByteCount kUnbounded = std::numeric_limits<ByteCount>::max();

  explicit Flow(ByteCount credit) : credit_(credit) {}

  void begin(SourcePtr source, http::ByteRange part) {
    source_ = std::move(source);
    position_ = first_ = part.first;
    end_ = part.end;
  }
  /// `source` may be null, and must otherwise have the same version of the body.
  void change_source(SourcePtr source) {
    source_ = std::move(source);
    stop_ = kUnbounded;
  }
  /// Takes nothing from the present source past this offset.
  void stop_at(ByteCount offset) { stop_ = offset; }
  /// The body is now known to have this length.
  void end_by(ByteCount length) { end_ = std::max(position_, std::min(end_, length)); }
  /// Credit past `most` is lost.
  void add_credit(ByteCount bytes, ByteCount most) { credit_ += std::min(bytes, most - credit_); }

  /// Up to `most` more bytes, which then count as sent. Empty while there is no credit, or nothing at hand.
  /// Hollow bytes take no memory, so they need no credit and come all at once.
  Bytes next(ByteCount most);
  /// Like `next`, for bytes that can go from their file to a socket.
  FileSpan next_span();

  bool is_finished() const { return position_ == end_ || (end_ == kUnbounded && is_source_over()); }
  /// True if the flow is unfinished, and will get no more from the source that it has, if any.
  bool needs_source() const { return !is_finished() && (!source_ || position_ == stop_ || is_source_over()); }
  /// For a finished flow: the body's trailers, or null if it has none or is only a part.
  const http::Fields* trailers() const { return end_ == kUnbounded ? source_->trailers() : nullptr; }
  std::optional<Digest> digest_so_far() const {
    return source_ ? source_->digest_before(position_) : std::nullopt;
  }

  http::ByteRange rest() const { return {position_, end_}; }
  ByteCount position() const { return position_; }
  ByteCount stop() const { return stop_; }
  ByteCount sent() const { return position_ - first_; }
  ByteCount credit() const { return credit_; }

 private:
  bool is_source_over() const { return source_ && source_->is_over(position_); }
  ByteCount left() const { return std::min(end_, stop_) - position_; }
  ByteCount wanted() const { return source_ ? std::min(credit_, left()) : 0; }

  SourcePtr source_;
  ByteCount first_ = 0;
  ByteCount position_ = 0;
  ByteCount end_ = kUnbounded;
  ByteCount stop_ = kUnbounded;
  ByteCount credit_;
};

}  // namespace hc::flows
