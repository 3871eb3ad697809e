// From Lua's patterns to RE2's syntax (Lua 5.4 Reference Manual, section 6.4.1).
#include <fmt/core.h>

#include <bitset>
#include <cctype>
#include <utility>

#include "base/error.hpp"
#include "ee/lua/patterns.hpp"

namespace hopcache::ee::lua {
namespace {

using ByteSet = std::bitset<256>;

unsigned char take_byte(std::string_view& pattern, const char* lack) {
  if (pattern.empty()) throw Error(fmt::format("malformed pattern ({})", lack));
  const auto byte = static_cast<unsigned char>(pattern.front());
  pattern.remove_prefix(1);
  return byte;
}

/// What "%" and this letter stand for.
ByteSet class_named(unsigned char letter) {
  static const std::map<int, int (*)(int)> kTests{
      {'a', isalpha}, {'c', iscntrl}, {'d', isdigit}, {'g', isgraph}, {'l', islower},
      {'p', ispunct}, {'s', isspace}, {'u', isupper}, {'w', isalnum}, {'x', isxdigit}};
  ByteSet bytes;
  const auto test = kTests.find(std::tolower(letter));
  if (test == kTests.end()) return bytes.set(letter);
  for (int byte = 0; byte < 128; ++byte) bytes[static_cast<std::size_t>(byte)] = test->second(byte) != 0;
  return std::isupper(letter) != 0 ? ~bytes : bytes;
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

std::string ranges_of(const ByteSet& bytes) {
  if (bytes.none()) return "[^\\x00-\\xff]";
  std::string text = "[";
  for (std::size_t first = 0; first < bytes.size(); ++first) {
    if (!bytes[first]) continue;
    std::size_t last = first;
    while (last + 1 < bytes.size() && bytes[last + 1]) ++last;
    text += fmt::format("\\x{:02x}-\\x{:02x}", std::exchange(first, last), last);
  }
  return text + "]";
}

}  // namespace

std::string translate_pattern(std::string_view pattern) {
  std::string result;
  if (pattern.starts_with('^')) pattern.remove_prefix(1);
  while (!pattern.empty()) {
    if (pattern == "$") return result + "\\z";
    if (pattern.starts_with('(') || pattern.starts_with(')')) {
      // A capture of the position is told from an empty text by its name.
      result += pattern.starts_with("()") ? fmt::format("(?P<at{}>", pattern.size())
                                          : std::string(1, pattern.front());
      pattern.remove_prefix(1);
      continue;
    }
    result += ranges_of(take_item(pattern));
    if (pattern.empty() || std::string_view("*+-?").find(pattern.front()) == std::string_view::npos) continue;
    result += pattern.front() == '-' ? "*?" : std::string(1, pattern.front());
    pattern.remove_prefix(1);
  }
  return result;
}

}  // namespace hopcache::ee::lua
