#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "http/fields.hpp"

namespace hc::http {

using Date = std::chrono::sys_seconds;

/// Reads the three forms of RFC 9110, section 5.6.7. Two-digit years are taken as 1970 to 2069.
std::optional<Date> parse_date(std::string_view text);
/// The date in the first field of this name, if there is a valid one.
std::optional<Date> date_field(const Fields& fields, std::string_view name);
/// Such as "Sun, 06 Nov 1994 08:49:37 GMT".
std::string format_date(Date date);

}  // namespace hc::http
