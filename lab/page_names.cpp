#include "lab/page_names.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>

#include "lab/input/words.hpp"

namespace hc::lab {

std::string target_of(std::string_view object) {
  std::string target = "/";
  for (const char c : object) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte <= ' ' || byte >= 0x7f || c == '%' || c == '#') {
      target += fmt::format("%{:02X}", byte);
    } else {
      target += c;
    }
  }
  return target;
}

std::string object_of(std::string_view target) {
  std::string object;
  for (std::size_t at = 1; at < target.size(); ++at) {
    unsigned char byte = 0;
    const std::string_view digits = target.substr(at + 1, 2);
    const bool is_escape = target[at] == '%' && digits.size() == 2 &&
                           std::from_chars(digits.begin(), digits.end(), byte, 16).ptr == digits.end();
    object += is_escape ? static_cast<char>(byte) : target[at];
    at += is_escape ? 2 : 0;
  }
  return object;
}

std::string_view type_by_ending(std::string_view object) {
  static constexpr auto kTypes = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"html htm", "text/html"},      {"css", "text/css"},
       {"js mjs", "text/javascript"},  {"txt", "text/plain"},
       {"json", "application/json"},   {"xml", "application/xml"},
       {"pdf", "application/pdf"},     {"zip", "application/zip"},
       {"jpg jpeg", "image/jpeg"},     {"png", "image/png"},
       {"gif", "image/gif"},           {"webp", "image/webp"},
       {"avif", "image/avif"},         {"svg", "image/svg+xml"},
       {"woff2", "font/woff2"},        {"mp4", "video/mp4"},
       {"m4s", "video/iso.segment"},   {"ts", "video/mp2t"},
       {"webm", "video/webm"},         {"mpg mpeg", "video/mpeg"},
       {"mp3", "audio/mpeg"},          {"m3u8", "application/vnd.apple.mpegurl"},
       {"mpd", "application/dash+xml"}});
  const std::string_view path = object.substr(0, object.find('?'));
  const auto dot = path.find_last_of("./");
  if (dot == std::string_view::npos || path[dot] != '.') return {};
  const std::string ending = folded(path.substr(dot + 1));
  for (const auto& [endings, type] : kTypes) {
    if (is_among(ending, endings)) return type;
  }
  return {};
}

}  // namespace hc::lab
