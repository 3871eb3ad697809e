#include "lab/input/dates.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "lab/input/numbers.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

namespace chrono = std::chrono;

bool take_any(std::string_view& text, std::string_view characters) {
  if (text.empty() || characters.find(text.front()) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

std::string_view take_while(std::string_view& text, bool (*test)(char), std::size_t most) {
  std::size_t size = 0;
  while (size < std::min(most, text.size()) && test(text[size])) ++size;
  const std::string_view run = text.substr(0, size);
  text.remove_prefix(size);
  return run;
}

/// Of one or two digits; -1 if there are none or it is above `most`.
int take_small(std::string_view& text, unsigned most) {
  const auto value = parse_digits(take_while(text, is_digit, 2));
  return value && *value <= most ? static_cast<int>(*value) : -1;
}

/// One of a date's three parts. Its value is 0 if it is no number and no month.
struct Part {
  unsigned value = 0;
  bool is_year = false;
  bool is_month = false;
};

Part take_part(std::string_view& text) {
  static constexpr std::array<std::string_view, 12> kMonths = {"jan", "feb", "mar", "apr", "may", "jun",
                                                               "jul", "aug", "sep", "oct", "nov", "dec"};
  const std::string_view digits = take_while(text, is_digit, 4);
  if (const auto value = parse_digits(digits)) return {static_cast<unsigned>(*value), digits.size() == 4};
  const auto month = std::ranges::find(kMonths, folded(take_while(text, is_letter, 9).substr(0, 3)));
  if (month == kMonths.end()) return {};
  return {.value = static_cast<unsigned>(month - kMonths.begin()) + 1, .is_month = true};
}

std::optional<Duration> take_day(std::string_view& text, DateOrder order) {
  const Part first = take_part(text);
  if (text.starts_with('.')) order = DateOrder::day_first;
  if (!take_any(text, "-/. ")) return std::nullopt;
  const Part second = take_part(text);
  take_any(text, ",");
  if (!take_any(text, "-/. ")) return std::nullopt;
  const Part third = take_part(text);
  if (first.is_year == third.is_year) return std::nullopt;

  const bool is_month_first = first.is_month || (!second.is_month && order == DateOrder::month_first);
  const auto [year, month, day] = first.is_year    ? std::array{first, second, third}
                                  : is_month_first ? std::array{third, first, second}
                                                   : std::array{third, second, first};
  if (day.is_month || month.value > 12 || day.value > 31) return std::nullopt;
  const auto date =
      chrono::year(static_cast<int>(year.value)) / chrono::month(month.value) / chrono::day(day.value);
  if (!date.ok()) return std::nullopt;
  return chrono::sys_days(date).time_since_epoch();
}

Duration take_fraction(std::string_view& text) {
  Duration fraction{};
  Duration place = chrono::seconds(1);
  for (const char digit : take_while(text, is_digit, 12)) fraction += (place /= 10) * (digit - '0');
  return fraction;
}

std::optional<Duration> take_time_of_day(std::string_view& text) {
  int hour = take_small(text, 23);
  const int minute = take_any(text, ":") ? take_small(text, 59) : -1;
  const bool has_seconds = take_any(text, ":");
  const int second = has_seconds ? take_small(text, 60) : 0;
  if (hour < 0 || minute < 0 || second < 0) return std::nullopt;
  const Duration fraction = has_seconds && take_any(text, ".,") ? take_fraction(text) : Duration();
  text = trimmed(text);
  if (const std::string half = folded(text.substr(0, 2)); half == "am" || half == "pm") {
    if (hour > 12) return std::nullopt;
    hour = hour % 12 + (half == "pm" ? 12 : 0);
    text = trimmed(text.substr(2));
  }
  return chrono::hours(hour) + chrono::minutes(minute) + chrono::seconds(second) + fraction;
}

std::optional<Duration> parse_zone(std::string_view text) {
  if (text.starts_with("UTC") || text.starts_with("GMT")) text.remove_prefix(3);
  if (text.empty() || text == "Z" || text == "z") return Duration();
  const int sign = text.starts_with('-') ? -1 : 1;
  if (!take_any(text, "+-")) return std::nullopt;
  const int hours = take_small(text, 23);
  take_any(text, ":");
  const int minutes = text.empty() ? 0 : take_small(text, 59);
  if (hours < 0 || minutes < 0 || !text.empty()) return std::nullopt;
  return sign * (chrono::hours(hours) + chrono::minutes(minutes));
}

}  // namespace

std::optional<Duration> parse_date(std::string_view text, DateOrder order) {
  if (text.starts_with('[') && text.ends_with(']') && text.size() > 2) text = text.substr(1, text.size() - 2);
  const bool has_day = text.find(':') > 2;
  const auto day = has_day ? take_day(text, order) : Duration();
  if (!day || text.empty()) return day;
  if (has_day && !take_any(text, "Tt:, ")) return std::nullopt;
  text = trimmed(text);
  const auto time = take_time_of_day(text);
  const auto zone = parse_zone(text);
  if (!time || !zone) return std::nullopt;
  return *day + *time - *zone;
}

std::optional<double> epoch_unit(double count) {
  for (const double unit : {1e-3, 1e-6, 1e-9}) {
    if (count * unit >= 6.3e8 && count * unit <= 4.1e9) return unit;
  }
  return std::nullopt;
}

}  // namespace hc::lab
