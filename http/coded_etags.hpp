// The entity tags of the pages that the overlay has compressed. Such a tag is weak, since the bytes are not
// the server's, and it spells out the server's own validator, so that the server can be given that back.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "http/message.hpp"

namespace hc::http {

/// The server's strong tag "t" becomes W/"hopcache:t".
inline constexpr std::string_view kCodedEtagStart = "W/\"hopcache:";

/// The ETag for the compressed form of a response with these fields. It is nothing where the server's own
/// tag, or its lack of one, already keeps a range of the server's bytes from being joined to the compressed
/// ones.
std::optional<std::string> coded_etag(const Fields& response);

/// The request with the server's own validators in place of coded tags; null if it has no coded tag. If-Range
/// stays as it is and so fails, since its client has compressed bytes.
RequestPtr with_servers_etags(const Request& request);

}  // namespace hc::http
