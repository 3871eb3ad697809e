#include "lab/input/numbers.hpp"

#include <cmath>
#include <string>

#include "base/text.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

std::optional<double> parse_plain(std::string_view text) {
  const auto value = as_number<double>(text);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

bool take_group_mark(std::string_view& text, char decimal_mark) {
  constexpr std::string_view kNarrowSpace = "\xe2\x80\xaf";
  using View = std::string_view;
  for (const View mark : {View(decimal_mark == '.' ? "," : "."), View(" "), View("'"), kNoBreakSpace,
                          kOneByteNoBreakSpace, kNarrowSpace}) {
    if (!text.starts_with(mark)) continue;
    text.remove_prefix(mark.size());
    return true;
  }
  return false;
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char mark) {
  if (mark == '.') {
    if (const auto value = parse_plain(text)) return value;
  }
  const double sign = text.starts_with('-') ? -1 : 1;
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  std::string plain(take_digits(text));
  const bool may_have_groups = !plain.empty() && plain.size() <= 3 && plain[0] != '0';
  while (take_group_mark(text, mark)) {
    const std::string_view group = take_digits(text);
    if (!may_have_groups || group.size() != 3) return std::nullopt;
    plain += group;
  }
  if (text.starts_with(mark)) {
    plain += '.';
    text.remove_prefix(1);
  }
  if (plain.empty()) return std::nullopt;
  const auto value = parse_plain(plain.append(text));
  return value ? std::optional(sign * *value) : std::nullopt;
}

std::pair<std::string_view, std::string_view> split_unit(std::string_view text) {
  std::size_t size = text.size();
  while (size > 0 && (is_letter(text[size - 1]) || text[size - 1] == '/')) --size;
  return {trimmed(text.substr(0, size)), text.substr(size)};
}

std::optional<char> implied_mark(std::string_view text, bool is_whole) {
  const auto fits = [&](char mark) {
    const auto value = parse_number(text, mark);
    return value && (!is_whole || *value == std::floor(*value));
  };
  if (fits('.') == fits(',')) return std::nullopt;
  return fits('.') ? '.' : ',';
}

}  // namespace hc::lab
