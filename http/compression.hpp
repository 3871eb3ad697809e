// Which responses an intermediary may compress, and what that does to their fields (RFC 9110, sections 7.7
// and 8.4).
#pragma once

#include "http/message.hpp"

namespace hopcache::http {

enum class Coding : std::uint8_t { identity, gzip, brotli };

/// Whether it is text that is worth compressing for the clients that take that, and may be.
bool is_compressible(const Request& request, const Response& response);
/// The best that the client takes, but none better than `most`.
Coding coding_for(const Request& request, Coding most);

/// The head of a compressible response, for a client that gets it in this coding. A compressed one has a weak
/// ETag, since its bytes are not the server's.
ResponsePtr with_coding(const Response& response, Coding coding);
/// The server's 304, as it would be of the page that the client has; null if that is the same.
ResponsePtr not_modified_with_coding(const Request& request, const Response& response);
/// The request without the tags that `with_coding` has made up, which the server cannot know; null if it has
/// none.
RequestPtr without_made_up_tags(const Request& request);

}  // namespace hopcache::http
