// Parts of a page (RFC 9110, sections 13.1.5 and 14).
#pragma once

#include <cstdint>
#include <optional>

#include "http/message.hpp"

namespace hc::http {

/// The bytes from `first` up to, and not including, `end`.
struct ByteRange {
  std::uint64_t first = 0;
  std::uint64_t end = 0;

  std::uint64_t size() const { return end - first; }
  bool operator==(const ByteRange&) const = default;
};

/// The value of Content-Range for a part, which is not empty, of a page of this length.
std::string content_range(ByteRange part, std::uint64_t length);
/// Whether a field describes just the bytes in one message, and so differs between a page and its parts.
bool describes_bytes_sent(std::string_view name);

/// The part of a whole response that a request asks for; an empty range if the request asks past the end.
/// Nothing means that the whole is sent: there is no Range, several, a malformed one, an If-Range that does
/// not match, or a page that was compressed on the fly.
std::optional<ByteRange> requested_range(const Request& request, const Response& whole);
/// The 206 for a part of `whole`, or the 416 if the range is empty.
ResponsePtr partial_response(const Response& whole, ByteRange range);
/// Like `partial_response`, but copies the `terms` of the page, which spares reading the fields again.
Response partial_head(const Response& whole, ByteRange range);

/// Where the part that a request asks for starts, as far as that shows without the page. A part that is
/// counted from the end starts near the largest offset. Gives 0 unless there is exactly one range.
std::uint64_t first_byte_wanted(const Request& request);
/// The request's one range, within a page of the greatest length. Nothing unless there is exactly one.
std::optional<ByteRange> range_wanted(const Request& request);
/// The length of the page that a 206 is part of, if Content-Range gives it.
std::optional<std::uint64_t> whole_length(const Response& part);
/// The bytes of its page that a 206 has. Nothing unless it has one range, which its length agrees with.
std::optional<ByteRange> range_given(const Response& part);
/// Whether the answer to a range says 200, as some servers' do, although its Content-Range shows it to be a
/// part.
bool is_mislabelled_part(const Request& request, const Response& answer);
/// Makes such an answer a 206, and returns any other as it is.
ResponsePtr with_status_of_part(const Request& request, const ResponsePtr& answer);
/// The 200 that a 206 amounts to if it has the page's every byte and every field; otherwise null.
ResponsePtr as_whole(const Request& request, const Response& part);

/// A GET like this request, but for a range of any version, and without conditions. The range may be
/// open-ended, with `end` at its largest.
RequestPtr range_request(const Request& request, ByteRange range);
/// A request for a range of the very bytes of `whole`, if that is a 200 with a strong validator, and
/// otherwise for the whole page.
RequestPtr resuming_request(const Request& request, const Response& whole, ByteRange range);
/// Whether `part` is the 206 that `resuming_request` asked for.
bool resumes(const Response& whole, ByteRange range, const Response& part);
/// Whether nothing in the head of `again` tells it from `whole`. Only a strong validator shows that their
/// bytes are the same.
bool repeats(const Response& whole, const Response& again);
/// Whether a strong validator shows that two heads of a whole page are for the same bytes.
bool is_same_body(const Response& whole, const Response& again);

}  // namespace hc::http
