// The one place where text files become UTF-8.
#pragma once

#include <string>
#include <string_view>

#include "lab/input/byte_stream.hpp"

namespace hc::lab {

/// Returns `name` if iconv knows it. Throws Error.
std::string parse_encoding(std::string_view name);

/// Converts from what a byte-order mark says, else `encoding` unless empty, else what an XML declaration
/// or the zeros of UTF-16 say. Other files pass as they are, for `repair_utf8`.
ByteStream decode(ByteStream bytes, const std::string& encoding);

/// Takes bytes that are not part of UTF-8 as Windows-1252, and returns whether there were any.
bool repair_utf8(std::string& text);

}  // namespace hc::lab
