// Parts of a page (RFC 9110, sections 13.1.5 and 14).
#pragma once

#include <cstdint>
#include <optional>

#include "http/message.hpp"

namespace hopcache::http {

/// The bytes from `first` up to, and not including, `end`.
struct ByteRange {
  std::uint64_t first = 0;
  std::uint64_t end = 0;

  std::uint64_t size() const { return end - first; }
  bool operator==(const ByteRange&) const = default;
};

/// The part of a whole response that a request asks for; an empty range if it asks past the end.
/// Nothing means the whole: no Range, several, a malformed one, or an If-Range that does not match.
std::optional<ByteRange> requested_range(const Request& request, const Response& whole);
/// The 206 for a part of `whole`, or the 416 for an empty one.
ResponsePtr partial_response(const Response& whole, ByteRange range);

/// A request for a part of the very bytes of `whole`, if that has a strong validator. The range may be
/// open-ended, with `end` at its largest.
RequestPtr resuming_request(const Request& request, const Response& whole, ByteRange range);
/// Whether `part` is the answer that such a request asked for.
bool resumes(const Response& whole, ByteRange range, const Response& part);

}  // namespace hopcache::http
