// Puts what a recipient should take from a server (RFC 9112, sections 2.2, 4, 5 and 7.1) into the one form
// that Beast reads. Requests are not repaired: two parsers that read one differently would let another be
// smuggled.
#pragma once

#include <string>
#include <string_view>

namespace hc::io {

/// The offset just past the first empty line that follows a line end at or after `from`, or npos. A line may
/// end in LF alone.
std::size_t end_of_lines(std::string_view input, std::size_t from);

/// Appends the repaired form of a response's whole head. `bodiless` is for the response to a HEAD.
void repair_head(std::string& out, std::string_view head, bool bodiless);

/// Replaces `out` with the repaired form of the chunk line at the start of `input`, and of the trailers if
/// the chunk is the last. Returns how many bytes of `input` that covers, or 0 if more must come first.
std::size_t repair_chunk_line(std::string& out, std::string_view input);

}  // namespace hc::io
