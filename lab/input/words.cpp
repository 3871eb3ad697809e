#include "lab/input/words.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace hc::lab {

std::string folded(std::string_view text) {
  std::string result;
  for (; !text.empty(); text.remove_prefix(1)) {
    const char c = text.front();
    if (text.starts_with("µ") || text.starts_with("μ")) result += 'u';
    if (is_digit(c)) result += c;
    if (is_letter(c)) result += static_cast<char>(c | ('a' - 'A'));
  }
  return result;
}

std::string shown(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  return fmt::format("'{}{}'", printable(text.substr(0, kLongest)), text.size() > kLongest ? "..." : "");
}

void Tally::report(std::vector<std::string>& notes, std::string_view file, std::string_view what) const {
  if (count > 0) notes.push_back(fmt::format("{}:{}: {}: {} in all.", file, first_line, what, count));
}

}  // namespace hc::lab
