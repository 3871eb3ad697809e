#include "rules/pairs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace hopcache::rules {
namespace {

/// Each piece between two stars is taken at the first place where it fits, so nothing is tried twice.
bool fits(std::string_view name, std::string_view pattern) {
  auto star = pattern.find('*');
  if (star == std::string_view::npos) return name == pattern;
  if (!name.starts_with(pattern.substr(0, star))) return false;
  name.remove_prefix(star);
  for (pattern.remove_prefix(star + 1); (star = pattern.find('*')) != std::string_view::npos;
       pattern.remove_prefix(star + 1)) {
    const auto place = name.find(pattern.substr(0, star));
    if (place == std::string_view::npos) return false;
    name.remove_prefix(place + star);
  }
  return name.ends_with(pattern);
}

}  // namespace

bool is_listed(std::string_view name, std::string_view patterns) {
  for (const char* start = patterns.begin(); start < patterns.end();) {
    const char* end = std::find_if(start, patterns.end(), [](char c) { return c == ' ' || c == ','; });
    if (start != end && (*start == '*' || name.starts_with(*start)) && fits(name, {start, end})) return true;
    start = end == patterns.end() ? end : end + 1;
  }
  return false;
}

Pair take_pair(std::string_view& list, char separator) {
  while (!list.empty()) {
    const std::string_view piece = list.substr(0, list.find(separator));
    list.remove_prefix(std::min(piece.size() + 1, list.size()));
    if (const std::string_view pair = http::trim(piece); !pair.empty()) return {pair};
  }
  return {};
}

std::string filter_pairs(std::string_view list, std::string_view separator, std::string_view patterns,
                         bool listed, std::string& dropped) {
  std::string kept;
  for (Pair pair; pair = take_pair(list, separator.front()), !pair.whole.empty();) {
    if (is_listed(pair.name(), patterns) == listed) {
      kept.append(kept.empty() ? "" : separator).append(pair.whole);
    } else {
      dropped.append(dropped.empty() ? "" : ", ").append(pair.name().empty() ? "=" : pair.name());
    }
  }
  return kept;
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

}  // namespace hopcache::rules
