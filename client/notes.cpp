#include "client/notes.hpp"

#include <cmath>
#include <optional>

#include "base/text.hpp"

namespace hc::client {

ee::Value typed_note(const std::string& text) {
  if (text == "true" || text == "false") return {text == "true"};
  if (const auto integer = as_number<std::int64_t>(text)) return {*integer};
  if (const auto number = as_number<double>(text); number && std::isfinite(*number)) return {*number};
  return {text};
}

}  // namespace hc::client
