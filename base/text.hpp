// Text from outside, read or made fit to show.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

namespace hc {

/// `a == b`, for names that are mostly a few bytes long, where a call to memcmp would cost more than the
/// comparison.
constexpr bool same_text(std::string_view a, std::string_view b) {
  constexpr std::size_t kShort = 8;
  if (a.size() != b.size() || a.size() > kShort) return a == b;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (a[i] != b[i]) return false;
  }
  return true;
}

/// Each byte that is not part of valid UTF-8 becomes \xNN.
std::string as_utf8(std::string_view text);
/// As `as_utf8`, and control characters become \xNN too, which leaves one line that is safe in a log or on a
/// terminal.
std::string printable(std::string_view text);
/// One cell of a CSV file. Text that a spreadsheet would take for a formula gets an apostrophe before it.
std::string csv_text(std::string_view text);

/// Nothing unless the whole text is one number of this type.
template <class Number>
std::optional<Number> as_number(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

}  // namespace hc
