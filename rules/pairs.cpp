#include "rules/pairs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace hc::rules {

Pair take_pair(std::string_view& list, char separator) {
  while (!list.empty()) {
    const std::string_view piece = list.substr(0, list.find(separator));
    list.remove_prefix(std::min(piece.size() + 1, list.size()));
    if (const std::string_view pair = http::trim(piece); !pair.empty()) return {pair};
  }
  return {};
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = 0;
    const std::string_view digits = text.substr(i + 1, 2);
    if (text[i] == '%' && digits.size() == 2 &&
        std::from_chars(digits.begin(), digits.end(), byte, 16).ptr == digits.end()) {
      decoded += static_cast<char>(byte);
      i += 2;
    } else {
      decoded += text[i] == '+' ? ' ' : text[i];
    }
  }
  return decoded;
}

std::string percent_encoded(std::string_view text, std::string_view also) {
  std::string encoded;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte <= ' ' || byte >= 0x7f || also.find(c) != std::string_view::npos) {
      encoded += fmt::format("%{:02X}", byte);
    } else {
      encoded += c;
    }
  }
  return encoded;
}

}  // namespace hc::rules
