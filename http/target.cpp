#include "http/target.hpp"

#include <algorithm>
#include <boost/url/parse.hpp>
#include <boost/url/url.hpp>
#include <span>

namespace hc::http {
namespace {

bool is_host_character(char c) {
  const char lower = to_lower(c);
  return (lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') || c == '.' || c == '-' || c == '_' ||
         c == '~' || c == '%';
}

/// Servers write references with raw bytes that a URI may not hold, just as clients write targets. These
/// two hide such bytes from the URI parser, and give them back unchanged.
std::string hide_raw_bytes(std::string_view text) {
  std::string hidden;
  for (const char c : text) {
    if (c != '%' && (is_host_character(c) || std::string_view(":/?#").find(c) != std::string_view::npos)) {
      hidden += c;
    } else {
      hidden += '!' + std::to_string(1000 + static_cast<unsigned char>(c));
    }
  }
  return hidden;
}

std::string restore_raw_bytes(std::string_view hidden) {
  std::string text;
  for (std::size_t i = 0; i < hidden.size(); ++i) {
    if (hidden[i] == '!') {
      text += static_cast<char>(parse_digits(hidden.substr(i + 2, 3)).value_or(0));
      i += 4;
    } else {
      text += hidden[i];
    }
  }
  return text;
}

std::optional<std::string> resolve_target(std::string_view target, std::string_view reference) {
  const std::string base_text = "http://host" + hide_raw_bytes(target);
  const std::string reference_text = hide_raw_bytes(reference);
  const auto base = boost::urls::parse_uri(base_text);
  const auto relative = boost::urls::parse_relative_ref(reference_text);
  boost::urls::url resolved;
  if (!base || !relative || !boost::urls::resolve(*base, *relative, resolved)) return std::nullopt;
  return restore_raw_bytes(std::string(resolved.encoded_target()));
}

}  // namespace

std::string_view without_port(std::string_view authority) {
  const auto colon = authority.rfind(':');
  return authority.ends_with(']') ? authority : authority.substr(0, colon);
}

bool is_authority(std::string_view text) {
  const auto host = without_port(text);
  const auto port = text.substr(std::min(host.size() + 1, text.size()));
  constexpr std::size_t kLongest = 255 + 6;
  if (host.empty() || text.size() > kLongest || (!port.empty() && !parse_digits(port))) return false;
  if (!host.starts_with('[')) return std::ranges::all_of(host, is_host_character);
  return host.size() > 2 && host.ends_with(']') &&
         std::ranges::all_of(host.substr(1, host.size() - 2),
                             [](char c) { return c == ':' || is_host_character(c); });
}

bool is_target(std::string_view text) {
  return (text.starts_with('/') || text == "*") &&
         std::ranges::all_of(text, [](unsigned char c) { return c > ' ' && c != 0x7f; });
}

void append_normal_host(std::string& out, std::string_view authority) {
  if (authority.ends_with(":80")) authority.remove_suffix(3);
  if (authority.ends_with(':')) authority.remove_suffix(1);
  const std::size_t start = out.size();
  for (char& c : std::span(out.append(authority)).subspan(start)) c = to_lower(c);
}

std::optional<Url> parse_url(std::string_view text) {
  const auto scheme_end = text.find("://");
  if (scheme_end == std::string_view::npos || !is_token(text.substr(0, scheme_end))) return std::nullopt;
  const auto rest = text.substr(scheme_end + 3, text.find('#') - scheme_end - 3);
  const auto authority = rest.substr(0, rest.find_first_of("/?"));
  Url url{to_lower(text.substr(0, scheme_end)), {}, std::string(rest.substr(authority.size()))};
  if (!url.target.starts_with('/')) url.target.insert(0, 1, '/');
  if (!is_authority(authority) || !is_target(url.target)) return std::nullopt;
  append_normal_host(url.host, authority);
  return url;
}

std::optional<std::string> resolve_on_host(const Request& request, std::string_view reference) {
  const std::string absolute = (reference.starts_with("//") ? "http:" : "") + std::string(reference);
  if (const auto url = parse_url(absolute)) {
    return url->host == request.host() ? std::optional(url->host + url->target) : std::nullopt;
  }
  if (reference.starts_with("//")) return std::nullopt;
  const auto target = resolve_target(request.target(), reference);
  return target ? std::optional(std::string(request.host()) + *target) : std::nullopt;
}

std::vector<std::string> invalidated_keys(const Request& request, const Response& response) {
  if (is_safe(request.method) || response.status < 200 || response.status >= 400) return {};
  std::vector<std::string> keys{request.key};
  for (const std::string_view name : {"Location", "Content-Location"}) {
    const auto reference = response.fields.find(name);
    if (auto key = reference ? resolve_on_host(request, *reference) : std::nullopt) {
      keys.push_back(std::move(*key));
    }
  }
  return keys;
}

}  // namespace hc::http
