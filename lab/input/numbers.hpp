// Numbers as people and spreadsheets write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace hc::lab {

/// Nothing unless the text is 1 to 19 digits.
constexpr std::optional<std::uint64_t> parse_digits(std::string_view text) {
  if (text.empty() || text.size() > 19) return std::nullopt;
  std::uint64_t value = 0;
  for (const char c : text) {
    if (c < '0' || c > '9') return std::nullopt;
    value = value * 10 + static_cast<std::uint64_t>(c - '0');
  }
  return value;
}

/// A finite number whose decimal mark is `mark`, '.' or ','. The other of the two, a space or an
/// apostrophe may set off its thousands.
std::optional<double> parse_number(std::string_view text, char mark);

/// Splits "20 ms" into "20" and "ms". The unit is the letters and slashes at the end.
std::pair<std::string_view, std::string_view> split_unit(std::string_view text);

/// The one decimal mark with which `text` is a number, and a whole one if `is_whole`.
std::optional<char> implied_mark(std::string_view text, bool is_whole);

}  // namespace hc::lab
