#include "lab/input/words.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc::lab {

std::vector<std::string> words_of(std::string_view text) {
  std::vector<std::string> words;
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) words.emplace_back(word);
  return words;
}

std::string folded(std::string_view text) {
  std::string result;
  for (; !text.empty(); text.remove_prefix(1)) {
    const char c = text.front();
    // The micro sign is this byte in the code pages of Windows, and ends with it in UTF-8.
    if (text.starts_with("\xb5s") || text.starts_with("\xb5S") || text.starts_with("μ")) result += 'u';
    if (is_digit(c)) result += c;
    if (is_letter(c)) result += static_cast<char>(c | ('a' - 'A'));
  }
  return result;
}

std::string shown(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  return fmt::format("'{}{}'", printable(text.substr(0, kLongest)), text.size() > kLongest ? "..." : "");
}

void reject_line(std::string_view file, std::uint64_t line, std::string_view message) {
  throw Error(fmt::format("{}:{}: {}", file, line, message));
}

void Occurrences::report(std::vector<std::string>& notes, std::string_view file,
                         std::string_view what) const {
  if (count > 0) notes.push_back(fmt::format("{}:{}: {}: {} in all.", file, first_line, what, count));
}

}  // namespace hc::lab
