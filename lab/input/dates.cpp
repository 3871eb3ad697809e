#include "lab/input/dates.hpp"

// GCC warns of the library's own code for seconds, which no format here reaches.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <date/date.h>
#pragma GCC diagnostic pop

#include <algorithm>
#include <chrono>
#include <sstream>

#include "lab/input/numbers.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

namespace chrono = std::chrono;

constexpr bool is_day_separator(char c) { return c == '-' || c == '/' || c == '.' || c == ' '; }

/// Up to the end of the digits that follow the second separator.
std::string_view day_at_start(std::string_view text) {
  const char* at = text.begin();
  for (int separators = 0; at != text.end() && separators < 2; ++at)
    separators += is_day_separator(*at) ? 1 : 0;
  return {text.begin(), std::find_if_not(at, text.end(), is_digit)};
}

std::optional<Duration> day_in(const std::string& text, std::initializer_list<const char*> formats) {
  for (const char* format : formats) {
    std::istringstream stream(text);
    date::sys_days day;
    if (date::from_stream(stream, format, day) && stream.peek() == EOF) return day.time_since_epoch();
  }
  return std::nullopt;
}

Date parse_day(std::string_view text) {
  // "Sept 1, 1995" becomes "Sep/1/1995", so that a few formats do for all.
  std::string plain;
  int letters = 0;
  for (const char c : text) {
    letters = is_letter(c) ? letters + 1 : 0;
    if (is_day_separator(c) && plain.ends_with(',')) plain.pop_back();
    if (letters <= 3) plain += is_day_separator(c) ? '/' : c;
  }
  // %Y would also take a year of fewer than four digits.
  if (std::ranges::count(plain, '/') != 2 || (plain.find('/') != 4 && plain.rfind('/') + 5 != plain.size()))
    return {};
  if (const auto day = day_in(plain, {"%Y/%m/%d", "%d/%b/%Y", "%b/%d/%Y", "%Y/%b/%d"})) return {day, day};
  const auto day_first = day_in(plain, {"%d/%m/%Y"});
  const bool has_dots = *std::ranges::find_if(text, is_day_separator) == '.';
  return {day_first, has_dots ? day_first : day_in(plain, {"%m/%d/%Y"})};
}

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

Date DateParser::parse(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']') && text.size() > 2) text = text.substr(1, text.size() - 2);
  Date result{Duration(), Duration()};
  if (text.find(':') > 2) {
    const std::string_view day = day_at_start(text);
    if (day != day_text_) day_ = parse_day(day_text_ = day);
    text.remove_prefix(day.size());
    if (text.empty()) return day_;
    if (!take_any(text, "Tt:, ")) return {};
    result = day_;
  }
  text = trimmed(text);
  const auto time = take_time_of_day(text);
  const auto zone = parse_zone(text);
  if (!time || !zone) return {};
  if (result.day_first) *result.day_first += *time - *zone;
  if (result.month_first) *result.month_first += *time - *zone;
  return result;
}

std::optional<double> epoch_unit(double count) {
  for (const double unit : {1e-3, 1e-6, 1e-9}) {
    if (count * unit >= 6.3e8 && count * unit <= 4.1e9) return unit;
  }
  return std::nullopt;
}

}  // namespace hc::lab
