// Small things that the readers do with text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hc::lab {

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
inline constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
/// As a spreadsheet saves it in a code page of Windows.
inline constexpr std::string_view kOneByteNoBreakSpace = "\xa0";

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
constexpr bool is_space(char c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; }

/// Without the spaces and no-break spaces at its ends.
constexpr std::string_view trimmed(std::string_view text) {
  const auto is_blank = [](char c) { return is_space(c) || c == kOneByteNoBreakSpace[0]; };
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(kNoBreakSpace)))
    text.remove_prefix(is_blank(text.front()) ? 1 : kNoBreakSpace.size());
  while (!text.empty() && is_blank(text.back())) {
    const bool ends_character =
        !is_space(text.back()) && text.size() > 1 && (text[text.size() - 2] & 0x80) != 0;
    if (ends_character && !text.ends_with(kNoBreakSpace)) break;
    text.remove_suffix(ends_character ? kNoBreakSpace.size() : 1);
  }
  return text;
}

/// Takes the first run of characters that are not spaces off `text`.
constexpr std::string_view take_word(std::string_view& text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  std::size_t size = 0;
  while (size < text.size() && !is_space(text[size])) ++size;
  const std::string_view word = text.substr(0, size);
  text.remove_prefix(size);
  return word;
}

std::vector<std::string> words_of(std::string_view text);

/// Only the ASCII letters and digits, in lower case: "Delay (ms)" and "delay_ms" are alike. Micro is "u".
std::string folded(std::string_view text);
/// Whether `word` is one of the words in `list`, which spaces set off.
constexpr bool is_among(std::string_view word, std::string_view list) {
  while (!list.empty()) {
    if (take_word(list) == word) return true;
  }
  return false;
}
/// `text` for a message: in quotes, printable, and cut at 80 bytes.
std::string shown(std::string_view text);
/// Throws Error, as "FILE:LINE: message".
[[noreturn]] void reject_line(std::string_view file, std::uint64_t line, std::string_view message);

/// How often something happened in a file, and where first.
struct Occurrences {
  std::uint64_t count = 0;
  std::uint64_t first_line = 0;

  void add(std::uint64_t line) {
    if (count++ == 0) first_line = line;
  }
  /// Appends "FILE:LINE: `what`: COUNT in all." unless the count is 0.
  void report(std::vector<std::string>& notes, std::string_view file, std::string_view what) const;
};

}  // namespace hc::lab
