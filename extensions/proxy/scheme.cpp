#include "extensions/proxy/scheme.hpp"

#include <fmt/core.h>

#include "http/target.hpp"

namespace hc::proxy {
namespace {

constexpr std::string_view kField = "X-Forwarded-Proto";

}  // namespace

void mark_scheme(http::Fields& request, Scheme scheme) { request.set(kField, name_of(scheme)); }

Scheme scheme_of(const http::Fields& request) {
  return request.find(kField) == name_of(Scheme::https) ? Scheme::https : Scheme::http;
}

void keep_schemes_apart(http::Fields& response, unsigned status, Scheme asked, ProxySetup::Https https) {
  using Https = ProxySetup::Https;
  // An https edge may yet join, and must not meet a stored redirect to itself.
  const bool is_redirect = status / 100 == 3 && status != 304;
  const bool matters =
      https == Https::somewhere || asked == Scheme::https || (https == Https::may_come && is_redirect);
  // A 304's Vary replaces the stored one, so one that has none must not be given any.
  if (!matters || (status == 304 && !response.has("Vary")) || response.has_member("Vary", kField)) return;
  response.add("Vary", kField);
}

void append_host(std::string& out, std::string_view authority, Scheme scheme) {
  if (scheme == Scheme::https && authority.ends_with(":443")) authority.remove_suffix(4);
  http::append_normal_host(out, authority);
}

void rebase_locations(http::Fields& response, BaseUrl from, BaseUrl to, std::string_view target) {
  for (const std::string_view name : {"Location", "Content-Location"}) {
    const auto value = response.find(name).value_or("");
    const auto url = http::parse_url(value);
    if (!url || (url->scheme != name_of(from.scheme) && url->scheme != name_of(to.scheme))) continue;
    const Scheme written = url->scheme == "https" ? Scheme::https : Scheme::http;
    std::string host;
    append_host(host, url->host, written);
    if (host != from.host) continue;
    // A redirect to the same page over https would otherwise lead the client in a circle.
    const bool upgrades = name == "Location" && written == Scheme::https && url->target == target;
    const auto fragment = value.substr(std::min(value.find('#'), value.size()));
    response.set(name, fmt::format("{}://{}{}{}", name_of(upgrades ? written : to.scheme), to.host,
                                   url->target, fragment));
  }
}

}  // namespace hc::proxy
