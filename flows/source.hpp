#pragma once

#include <memory>
#include <optional>

#include "base/file_span.hpp"
#include "base/sha256_stream.hpp"
#include "http/fields.hpp"

namespace hc::flows {

/// A range of one version of a body: arriving from above, in memory, on disk, or in slices. Offsets count
/// from the start of the whole body. A source knows nothing of who reads it, and is for one thread.
class Source {
 public:
  virtual ~Source() = default;

  /// The bytes from `offset` on that are at hand, which may be more or fewer than are `wanted`. Empty if
  /// there are none now.
  virtual Bytes read(ByteCount offset, ByteCount wanted) = 0;
  /// Like `read`, for bytes that the kernel can send straight from their file. Empty if they must be read.
  virtual FileSpan span(ByteCount /*offset*/, ByteCount /*wanted*/) { return {}; }
  /// Whether it is known that this source will never give the byte at `offset`.
  virtual bool is_over(ByteCount offset) const = 0;

  /// What follows the body, once the source is over.
  virtual const http::Fields* trailers() const { return nullptr; }
  /// Of the body's bytes before an offset that has been read up to. Nothing if they have gone unhashed.
  virtual std::optional<Digest> digest_before(ByteCount offset) const {
    return offset == 0 ? std::optional(Sha256Stream().digest()) : std::nullopt;
  }
};

using SourcePtr = std::shared_ptr<Source>;

}  // namespace hc::flows
