#include "ee/lua/pattern_syntax.hpp"

#include <fmt/core.h>

#include <cctype>
#include <map>

#include "base/error.hpp"

namespace hc::ee::lua {
namespace {

using ByteSet = std::bitset<256>;

unsigned char take_byte(std::string_view& pattern, const char* lack) {
  if (pattern.empty()) throw Error(fmt::format("malformed pattern ({})", lack));
  const auto byte = static_cast<unsigned char>(pattern.front());
  pattern.remove_prefix(1);
  return byte;
}

ByteSet ascii_where(int (*test)(int)) {
  ByteSet bytes;
  for (int byte = 0; byte < 128; ++byte) bytes[static_cast<std::size_t>(byte)] = test(byte) != 0;
  return bytes;
}

/// What "%" and this letter stand for.
ByteSet class_named(unsigned char letter) {
  static const std::map<int, ByteSet> kClasses{{'a', ascii_where(isalpha)}, {'c', ascii_where(iscntrl)},
                                               {'d', ascii_where(isdigit)}, {'g', ascii_where(isgraph)},
                                               {'l', ascii_where(islower)}, {'p', ascii_where(ispunct)},
                                               {'s', ascii_where(isspace)}, {'u', ascii_where(isupper)},
                                               {'w', ascii_where(isalnum)}, {'x', ascii_where(isxdigit)}};
  const auto known = kClasses.find(std::tolower(letter));
  if (known == kClasses.end()) return ByteSet().set(letter);
  return std::isupper(letter) != 0 ? ~known->second : known->second;
}

/// After its "[".
ByteSet take_set(std::string_view& pattern) {
  constexpr const char* kLack = "missing ']'";
  const bool is_complement = pattern.starts_with('^');
  if (is_complement) pattern.remove_prefix(1);
  ByteSet bytes;
  do {
    const unsigned char first = take_byte(pattern, kLack);
    if (first == '%') {
      bytes |= class_named(take_byte(pattern, kLack));
    } else if (pattern.starts_with('-') && !pattern.starts_with("-]")) {
      pattern.remove_prefix(1);
      for (unsigned byte = first, last = take_byte(pattern, kLack); byte <= last; ++byte) bytes.set(byte);
    } else {
      bytes.set(first);
    }
  } while (!pattern.starts_with(']'));
  pattern.remove_prefix(1);
  return is_complement ? ~bytes : bytes;
}

ByteSet take_item(std::string_view& pattern) {
  const unsigned char first = take_byte(pattern, "");
  if (first == '.') return ~ByteSet();
  if (first == '[') return take_set(pattern);
  if (first != '%') return ByteSet().set(first);
  const unsigned char letter = take_byte(pattern, "ends with '%'");
  if (letter == 'b' || letter == 'f' || std::isdigit(letter) != 0)
    throw Error(fmt::format("a pattern cannot have %{:c} here, since patterns run in linear time", letter));
  return class_named(letter);
}

/// Takes one item that stands for a byte, with the sign of repetition that may follow it.
void take_repeated_item(std::string_view& text, Pattern& pattern) {
  using enum Pattern::Kind;
  const ByteSet bytes = take_item(text);
  const char sign = text.empty() ? '\0' : text.front();
  const bool has_choice = std::string_view("*+-?").find(sign) != std::string_view::npos;
  if (!has_choice || sign == '+') pattern.items.push_back({byte, 0, bytes});
  if (!has_choice) return;
  text.remove_prefix(1);
  const Pattern::Kind run = sign == '-' ? shortest_run : longest_run;
  pattern.items.push_back({sign == '?' ? optional_byte : run, pattern.choices++, bytes});
}

}  // namespace

Pattern parse_pattern(std::string_view text) {
  constexpr const char* kUnbalanced = "malformed pattern (its parentheses do not match)";
  Pattern pattern;
  pattern.is_anchored = text.starts_with('^');
  if (pattern.is_anchored) text.remove_prefix(1);
  std::vector<std::size_t> unclosed;
  while (!text.empty()) {
    if (text == "$") {
      pattern.items.push_back({Pattern::Kind::end_of_text});
    } else if (text.starts_with('(')) {
      if (pattern.captures == Pattern::kMostCaptures) throw Error("too many captures");
      pattern.positions[pattern.captures] = text.starts_with("()");
      unclosed.push_back(pattern.captures++);
      pattern.items.push_back({Pattern::Kind::open, unclosed.back()});
    } else if (text.starts_with(')')) {
      if (unclosed.empty()) throw Error(kUnbalanced);
      pattern.items.push_back({Pattern::Kind::close, unclosed.back()});
      unclosed.pop_back();
    } else {
      take_repeated_item(text, pattern);
      continue;
    }
    text.remove_prefix(1);
  }
  if (!unclosed.empty()) throw Error(kUnbalanced);
  return pattern;
}

}  // namespace hc::ee::lua
