// The ETags of the pages that the overlay has compressed, called coded ETags. They are weak, since the bytes
// are not the server's. Each spells out the server's own validator, so that the server can be given that
// validator back.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "http/message.hpp"

namespace hc::http {

/// The server's strong ETag "t" becomes W/"hopcache:t".
inline constexpr std::string_view kCodedEtagStart = "W/\"hopcache:";

/// The ETag for the compressed form of a response with these fields. Nothing if the response has a weak ETag
/// or no validator, since no client can then join a range of the server's bytes to the compressed ones.
std::optional<std::string> coded_etag(const Fields& response);

/// The request with the server's own validators in place of coded ETags; null if it has no coded ETag.
/// If-Range stays as it is and so fails, since the client holds compressed bytes.
RequestPtr with_servers_etags(const Request& request);

}  // namespace hc::http
