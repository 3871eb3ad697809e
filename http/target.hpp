// Hosts, request targets and references to other pages.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "http/message.hpp"

namespace hc::http {

/// Whether text is a host with an optional port, as in a Host field. Such text never holds the "/" that
/// starts a target.
bool is_authority(std::string_view text);
/// Whether text is a target in origin form, or "*". Bytes outside ASCII are let through.
bool is_target(std::string_view text);
/// Appends the authority in lower case, without ":80".
void append_normal_host(std::string& out, std::string_view authority);
std::string_view without_port(std::string_view authority);

struct Url {
  std::string scheme;
  /// Normalised as by append_normal_host.
  std::string host;
  std::string target;
};

/// Splits "scheme://authority/target" without re-encoding the target. Refuses user information.
std::optional<Url> parse_url(std::string_view text);
/// The key of the page that a reference names, if that is on the request's own host.
std::optional<std::string> resolve_on_host(const Request& request, std::string_view reference);
/// The keys of the pages that this exchange may have changed (RFC 9111, section 4.4).
std::vector<std::string> invalidated_keys(const Request& request, const Response& response);

/// Finds the site that serves a host. It tries the host, the host without its port, each "*.domain" from the
/// longest, and then "*". `find` takes a name, and gives something false if no site has that name.
template <class Find>
auto find_site(std::string_view host, const Find& find) {
  auto found = find(host);
  const std::string_view bare = without_port(host);
  if (!found) found = find(bare);
  for (auto dot = bare.find('.', 1); !found && dot != std::string_view::npos; dot = bare.find('.', dot + 1))
    found = find(std::string("*").append(bare.substr(dot)));
  return found ? found : find("*");
}

/// Whether a name is "*", a host, or "*." and a host.
inline bool is_site_name(std::string_view name) {
  return name == "*" || is_authority(name.starts_with("*.") ? name.substr(2) : name);
}

}  // namespace hc::http
