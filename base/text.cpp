#include "base/text.hpp"

#include <fmt/core.h>

#include <boost/locale/utf.hpp>

namespace hc {
namespace {

std::string escape(std::string_view text, bool controls_too) {
  namespace utf = boost::locale::utf;
  std::string result;
  for (const char* at = text.begin(); at != text.end();) {
    const char* next = at;
    const utf::code_point point = utf::utf_traits<char>::decode(next, text.end());
    const bool is_control = point < 0x20 || (point >= 0x7f && point < 0xa0);
    if (point == utf::illegal || point == utf::incomplete || (controls_too && is_control)) {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(*at++));
    } else {
      result.append(at, next);
      at = next;
    }
  }
  return result;
}

}  // namespace

std::string as_utf8(std::string_view text) { return escape(text, false); }
std::string printable(std::string_view text) { return escape(text, true); }

std::string csv_text(std::string_view text) {
  const bool looks_like_formula = text.find_first_of("=+-@\t\r") == 0;
  if (!looks_like_formula && text.find_first_of("\",;\n\r") == std::string_view::npos)
    return std::string(text);
  std::string quoted = looks_like_formula ? "\"'" : "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace hc
