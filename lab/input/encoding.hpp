// The one place where text in another encoding becomes UTF-8.
#pragma once

#include <string>
#include <string_view>

#include "lab/input/byte_stream.hpp"

namespace hc::lab {

/// Returns `name` if iconv knows that encoding. Throws Error.
std::string parse_encoding(std::string_view name);

/// Converts from the encoding that a byte-order mark gives, or else from `encoding`, or else from the one
/// that an XML declaration names. With none of those, the bytes pass unchecked, unless their first character
/// is in UTF-16.
ByteStream decode(ByteStream bytes, const std::string& encoding);

}  // namespace hc::lab
