// What a mirror's response says.
#pragma once

#include <optional>
#include <string>

#include "client/mirrors/source.hpp"

namespace hc::client::mirrors {

/// The size of the file that a part is of. Throws Error, saying what the mirror did, unless the part is just
/// the range that was asked for, or as much of it as there is.
ByteCount checked_size(const Part& part);

/// Whether the response to a request for a range is the whole of a file that is not empty.
bool ignores_range(const http::Response& response);

/// Where a redirect leads; nothing for any other response. Throws Error if the redirect cannot or must not be
/// followed.
std::optional<http::Url> redirection(const http::Url& from, const http::Response& response);

/// The name of the field by which to notice that this mirror's file has changed; empty if there is none.
std::string_view validator_name(const http::Response& first);

}  // namespace hc::client::mirrors
