// Which responses an intermediary may compress, and what that does to their fields (RFC 9110, sections 7.7
// and 8.4).
#pragma once

#include "http/message.hpp"
#include "http/overrides.hpp"

namespace hc::http {

enum class Coding : std::uint8_t { identity, gzip, brotli };

/// Whether a response is text that is worth compressing, and that is safe and lawful to compress. What this
/// client accepts is left to `coding_for`.
bool is_compressible(const Request& request, const Response& response);
/// Whether a request must have the server's own bytes, because it asks for a range or has no-transform.
bool needs_servers_bytes(const Fields& request);
/// The best coding that the client accepts, but none better than `most`.
Coding coding_for(const Request& request, Coding most);

/// The head of a compressible response, for a client that gets it in this coding.
ResponsePtr with_coding(const Response& response, Coding coding);
/// Whether `with_coding` has chosen the coding of a page, identity included.
inline bool is_coded_by_overlay(const Response& page) {
  return page.terms.has_overlay_fields && page.fields.has(kCodingField);
}
/// The server's 304, with the ETag in the form that the client has sent. Null if the 304 needs no change.
ResponsePtr not_modified_with_coding(const Request& request, const Response& response);

}  // namespace hc::http
