#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/time.hpp"

namespace hc::lab {

/// How to read 01/02/2024.
enum class DateOrder : std::uint8_t { day_first, month_first };

/// A text's time since 1970 in each DateOrder; nothing in an order in which the text is no date.
struct Date {
  std::optional<Duration> day_first;
  std::optional<Duration> month_first;

  /// Without an order, the day comes first.
  std::optional<Duration> in(std::optional<DateOrder> order) const {
    return order == DateOrder::month_first ? month_first : day_first;
  }
  /// The order in which the text is a date, if there is just one.
  std::optional<DateOrder> implied_order() const {
    if (day_first.has_value() == month_first.has_value()) return std::nullopt;
    return day_first ? DateOrder::day_first : DateOrder::month_first;
  }
};

/// Reads a day, a time of day, or both with an optional zone; without a zone the time is UTC. It takes ISO
/// 8601, 01/Jul/1995:00:00:01 -0400, 1 July 1995, Jul 1, 1995, 01.07.1995 and 7/1/1995 1:05 PM. The date
/// library is slow, so a parser remembers the latest day: keep one parser for a whole file.
class DateParser {
 public:
  Date parse(std::string_view text);

 private:
  std::string day_text_;
  Date day_;
};

/// For a count since 1970 that is too large to be of seconds: the seconds in its unit, which is the one of
/// ms, us and ns that puts it between 1990 and 2100.
std::optional<double> epoch_unit(double count);

}  // namespace hc::lab
