#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/time.hpp"

namespace hc::lab {

/// How to read 01/02/2024.
enum class DateOrder : std::uint8_t { day_first, month_first };

/// The time since 1970 of a date, a time of day, or both with an optional zone; UTC if it has none.
/// Takes ISO 8601, 01/Jul/1995:00:00:01 -0400, 1 July 1995, Jul 1, 1995, 01.07.1995 and 7/1/1995 1:05 PM.
std::optional<Duration> parse_date(std::string_view text, DateOrder order);

/// For a count since 1970 that is too large to be of seconds: the seconds in its unit, which is the one of
/// ms, us and ns that puts it between 1990 and 2100.
std::optional<double> epoch_unit(double count);

}  // namespace hc::lab
