#include "rules/redirects.hpp"

#include <set>
#include <string>

#include "http/target.hpp"
#include "rules/pairs.hpp"

namespace hc::rules {
namespace {

/// The host in lower case, without its port or a first "www.".
std::string domain_of(std::string_view authority) {
  const std::string host = http::to_lower(http::without_port(authority));
  return host.starts_with("www.") ? host.substr(4) : host;
}

/// Whether a reference is relative, or names the host or a subdomain of it.
bool stays_on_site(std::string_view reference, std::string_view host) {
  const bool has_host = reference.starts_with("//");
  const std::string_view start = reference.substr(0, reference.find_first_of("/?"));
  if (!has_host && start.find(':') == std::string_view::npos) return true;
  const auto url = http::parse_url((has_host ? "http:" : "") + std::string(reference));
  return url && url->scheme.starts_with("http") &&
         ("." + domain_of(url->host)).ends_with("." + domain_of(host));
}

std::set<std::string_view> parameters_in(std::string_view target) {
  std::set<std::string_view> names;
  std::string_view query = query_of(target);
  while (const Pair pair = take_pair(query, '&')) names.insert(pair.name());
  return names;
}

}  // namespace

void restore_dropped_query(http::Fields& response, std::string_view host, std::string_view clients_target,
                           std::string_view servers_target) {
  const auto absolute = clients_target.starts_with('/') ? std::nullopt : http::parse_url(clients_target);
  const std::string_view asked = absolute ? absolute->target : clients_target;
  const std::string_view location = response.find("Location").value_or("");
  const std::string_view reference = location.substr(0, location.find('#'));
  if (reference.empty() || path_of(asked) != path_of(servers_target) ||
      !stays_on_site(reference, absolute ? absolute->host : host))
    return;

  // A query of the server's own making may be signed, and so gains nothing.
  std::set<std::string_view> present = parameters_in(reference);
  std::set<std::string_view> sent = parameters_in(servers_target);
  const bool passes_query_on = !sent.empty() && std::ranges::includes(present, sent);
  if (!passes_query_on && !std::ranges::includes(parameters_in(asked), present)) return;
  present.merge(sent);
  std::string restored(reference);
  char separator = reference.find('?') == std::string_view::npos ? '?' : '&';
  std::string_view query = query_of(asked.substr(0, asked.find('#')));
  while (const Pair pair = take_pair(query, '&')) {
    if (present.contains(pair.name())) continue;
    if (!restored.ends_with('?')) restored += separator;
    restored += pair.whole;
    separator = '&';
  }
  if (restored.size() != reference.size())
    response.set("Location", restored.append(location.substr(reference.size())));
}

}  // namespace hc::rules
