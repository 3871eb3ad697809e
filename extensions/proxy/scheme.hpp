// http and https. A page's key has no scheme, so the scheme travels in X-Forwarded-Proto, and the two
// versions of a page are variants under one key.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "extensions/api/proxy.hpp"
#include "http/fields.hpp"

namespace hc::proxy {

enum class Scheme : std::uint8_t { http, https };

inline std::string_view name_of(Scheme scheme) { return scheme == Scheme::https ? "https" : "http"; }

/// Sets X-Forwarded-Proto, in place of whatever the client has claimed.
void mark_scheme(http::Fields& request, Scheme scheme);
Scheme scheme_of(const http::Fields& request);
/// Makes a server's response vary on the scheme, wherever a client of the other scheme could be given it.
void keep_schemes_apart(http::Fields& response, unsigned status, Scheme asked, ProxySetup::Https https);

/// Appends the authority in lower case, without a default port.
void append_host(std::string& out, std::string_view authority, Scheme scheme);

/// The start of a URL, up to its path.
struct BaseUrl {
  Scheme scheme;
  std::string_view host;
};
/// Makes a Location or Content-Location that leads to `from` lead to `to`, in a response to `target`.
void rebase_locations(http::Fields& response, BaseUrl from, BaseUrl to, std::string_view target);

}  // namespace hc::proxy
