#include "client/notes.hpp"

#include <charconv>
#include <cmath>
#include <optional>

namespace hopcache::client {
namespace {

template <class Number>
std::optional<Number> as_number(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

}  // namespace

ee::Value typed_note(const std::string& text) {
  if (text == "true" || text == "false") return {text == "true"};
  if (const auto integer = as_number<std::int64_t>(text)) return {*integer};
  if (const auto number = as_number<double>(text); number && std::isfinite(*number)) return {*number};
  return {text};
}

}  // namespace hopcache::client
