#include "http/date.hpp"

#include <algorithm>
#include <array>

namespace hc::http {
namespace {

constexpr std::array<std::string_view, 12> kMonths{"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                                   "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
constexpr std::array<std::string_view, 7> kDays{"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};

// Each form from the end of the day's name. d, y, h, i and s are digits, e is a digit or a space, and
// b is a letter of the month. strptime would do, were it not lenient and bound to the locale.
constexpr std::array<std::string_view, 3> kForms{", dd bbb yyyy hh:ii:ss GMT", ", dd-bbb-yy hh:ii:ss GMT",
                                                 " bbb ed hh:ii:ss yyyy"};

std::optional<Date> parse_form(std::string_view text, std::string_view form) {
  if (text.size() != form.size()) return std::nullopt;
  constexpr std::string_view kNumbers = "dyhis";
  std::array<int, kNumbers.size()> numbers{};
  for (std::size_t i = 0; i < form.size(); ++i) {
    if (form[i] == 'b' || (form[i] == 'e' && text[i] == ' ')) continue;
    const auto which = kNumbers.find(form[i] == 'e' ? 'd' : form[i]);
    if (which == std::string_view::npos) {
      if (to_lower(text[i]) != to_lower(form[i])) return std::nullopt;
    } else {
      if (text[i] < '0' || text[i] > '9') return std::nullopt;
      numbers.at(which) = numbers.at(which) * 10 + (text[i] - '0');
    }
  }
  auto [day, year, hour, minute, second] = numbers;
  if (form.find("yyyy") == std::string_view::npos) year += year < 70 ? 2000 : 1900;

  const auto month_name = text.substr(form.find('b'), 3);
  const auto* month = std::ranges::find_if(kMonths, [&](auto name) { return same_name(name, month_name); });
  const auto date = std::chrono::year(year) / static_cast<int>(month - kMonths.begin() + 1) / day;
  if (!date.ok() || hour > 23 || minute > 59 || second > 60) return std::nullopt;
  return std::chrono::sys_days(date) + std::chrono::seconds(hour * 3600 + minute * 60 + second);
}

}  // namespace

std::optional<Date> parse_date(std::string_view text) {
  const auto name_end = text.find_first_of(", ");
  if (name_end == std::string_view::npos || !is_one_of(text.substr(0, 3), kDays)) return std::nullopt;
  for (const auto form : kForms) {
    if (const auto date = parse_form(text.substr(name_end), form)) return date;
  }
  return std::nullopt;
}

std::optional<Date> date_field(const Fields& fields, std::string_view name) {
  return parse_date(fields.find(name).value_or(""));
}

std::string format_date(Date date) {
  const auto days = std::chrono::floor<std::chrono::days>(date);
  const std::chrono::year_month_day calendar(days);
  const std::chrono::hh_mm_ss time(date - days);
  // Each hit from the disk writes its page's dates.
  std::string text(kDays.at(std::chrono::weekday(days).c_encoding()));
  text.reserve(text.size() + kForms[0].size());
  text.append(kForms[0]).replace(8, 3, kMonths.at(unsigned{calendar.month()} - 1));
  const auto put = [&](std::size_t at, std::int64_t number) {
    text[at] = static_cast<char>('0' + number / 10 % 10);
    text[at + 1] = static_cast<char>('0' + number % 10);
  };
  put(5, unsigned{calendar.day()});
  put(12, int{calendar.year()} / 100);
  put(14, int{calendar.year()});
  put(17, time.hours().count());
  put(20, time.minutes().count());
  put(23, time.seconds().count());
  return text;
}

}  // namespace hc::http
