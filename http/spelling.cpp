#include "http/spelling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "http/target.hpp"

namespace hc::http {
namespace {

bool needs_escape(unsigned char byte) { return byte <= ' ' || byte >= 0x7f || byte == '%' || byte == '#'; }

/// Without a last dot, or the port of https, since a key has no scheme.
std::string usual_host(std::string_view authority) {
  auto host = without_port(authority);
  const auto port = authority.substr(host.size());
  if (host.ends_with('.')) host.remove_suffix(1);
  return std::string(host).append(port == ":443" || port == ":80" ? "" : port);
}

/// A byte is written as itself where it can be. An escaped delimiter stays escaped, since it delimits
/// nothing.
std::string with_usual_escapes(std::string_view target) {
  std::string out;
  bool in_query = false;
  for (std::size_t i = 0; i < target.size(); ++i) {
    auto byte = static_cast<unsigned char>(target[i]);
    const auto digits = target.substr(i + 1, 2);
    unsigned char value = 0;
    const bool was_escaped = byte == '%' && digits.size() == 2 &&
                             std::from_chars(digits.begin(), digits.end(), value, 16).ptr == digits.end();
    if (was_escaped) {
      byte = value;
      i += 2;
    } else if (in_query && byte == '+') {
      byte = ' ';
    }
    const auto character = static_cast<char>(byte);
    const bool is_delimiter =
        std::string_view(in_query ? "&=+" : "/?").find(character) != std::string_view::npos;
    in_query |= !was_escaped && byte == '?';
    out += needs_escape(byte) || (was_escaped && is_delimiter) ? fmt::format("%{:02X}", byte)
                                                               : std::string(1, character);
  }
  return out;
}

std::string without_dot_segments(std::string_view path) {
  std::string out;
  while (!path.empty()) {
    const auto segment = path.substr(0, path.find('/', 1));
    path.remove_prefix(segment.size());
    if (segment == "/..") out.resize(out.empty() ? 0 : out.rfind('/'));
    if (segment != "/." && segment != "/..") {
      out += segment;
    } else if (path.empty()) {
      out += '/';
    }
  }
  return out;
}

bool usual_host_differs(std::string_view host) {
  return without_port(host).ends_with('.') || host.ends_with(":443") || host.ends_with(":80");
}

/// Most keys pass this, and nothing is then allocated.
bool is_plain(std::string_view host, std::string_view target) {
  if (host.ends_with('.') || (host.find(':') != std::string_view::npos && usual_host_differs(host)))
    return false;
  char before = '\0';
  for (const char c : target) {
    // Most are digits and letters, which come after all of these but the bytes outside ASCII.
    const auto byte = static_cast<unsigned char>(c);
    if ((byte <= '.' || byte >= 0x7f) && (needs_escape(byte) || c == '+' || (c == '.' && before == '/')))
      return false;
    before = c;
  }
  return before != '?';
}

[[gnu::noinline]] std::optional<std::string> respelt_with_care(std::string_view key, std::string_view host) {
  // What follows "#" is no part of the URL. Rules put their additions to a key there.
  const std::string target =
      with_usual_escapes(key.substr(0, key.find('#', host.size())).substr(host.size()));
  const auto path = std::string_view(target).substr(0, target.find('?'));
  const auto query = std::string_view(target).substr(path.size());
  std::string usual = usual_host(host).append(without_dot_segments(path)).append(query == "?" ? "" : query);
  return usual != key ? std::optional(std::move(usual)) : std::nullopt;
}

}  // namespace

std::optional<std::string> respelt(std::string_view key) {
  const auto host = key.substr(0, key.find('/'));
  return is_plain(host, key.substr(host.size())) ? std::nullopt : respelt_with_care(key, host);
}

std::string usual_spelling_of_prefix(std::string_view prefix) {
  const auto host = prefix.substr(0, prefix.find('/'));
  return usual_host(host) + with_usual_escapes(prefix.substr(host.size()));
}

}  // namespace hc::http
