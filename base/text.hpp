// Text from outside, read or made fit to show.
#pragma once

#include <charconv>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace hc {

/// `a == b`, for names that are mostly a few bytes long, where a call to memcmp would cost more than the
/// comparison.
inline bool same_text(std::string_view a, std::string_view b) {
  constexpr std::size_t kWord = 4;
  const std::size_t size = a.size();
  if (size != b.size() || size > 2 * kWord) return a == b;
  if (size < kWord) return size == 0 || (a[0] == b[0] && a[size / 2] == b[size / 2] && a.back() == b.back());
  const auto same_word = [&](std::size_t at) { return std::memcmp(&a[at], &b[at], kWord) == 0; };
  return same_word(0) && same_word(size - kWord);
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
