#include "extensions/proxy/caller.hpp"

#include <algorithm>
#include <array>
#include <ranges>

namespace hc::proxy {
namespace {

std::string_view without_port_and_brackets(std::string_view address) {
  if (address.starts_with('[')) return address.substr(1, address.find(']') - 1);
  return std::ranges::count(address, ':') == 1 ? address.substr(0, address.find(':')) : address;
}

}  // namespace

Caller caller_behind(const Caller& connection, const http::Fields& request, std::span<const Subnet> trusted) {
  Caller caller = connection;
  // It is split at every comma, since a quote that a client has left open must not hide what a proxy has
  // added.
  std::string path;
  for (const auto [name, value] : request) {
    if (http::same_name(name, "X-Forwarded-For") && !value.empty()) path.append(",").append(value);
  }
  for (std::string_view rest = path; !rest.empty();) {
    const std::string_view hop = http::trim(rest.substr(rest.rfind(',') + 1));
    rest = rest.substr(0, rest.rfind(','));
    caller.address = read_ip_address(hop) ? without_port_and_brackets(hop) : "unknown";
    if (rest.empty() || !is_within(caller.address, trusted)) break;
  }
  const auto schemes = request.members("X-Forwarded-Proto");
  if (!schemes.empty())
    caller.scheme = http::is_one_of(schemes.back(), {"https", "wss"}) ? Scheme::https : Scheme::http;
  return caller;
}

bool lists_the_way(std::string_view name) { return http::is_one_of(name, {"X-Forwarded-For", "Via"}); }

bool is_forwarded_field(std::string_view name) {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"via", "forwarded", "x-real-ip", "x-forwarded-for", "x-forwarded-host", "x-forwarded-port",
       "x-forwarded-prefix", "x-forwarded-proto", "x-forwarded-protocol", "x-forwarded-scheme",
       "x-forwarded-server", "x-forwarded-ssl"});
  // CGI and its heirs take "_" for "-".
  const auto usual = [](char c) { return c == '_' ? '-' : http::to_lower(c); };
  const char first = name.empty() ? ' ' : usual(name.front());
  return (first == 'v' || first == 'f' || first == 'x') &&
         std::ranges::any_of(
             kNames, [&](std::string_view known) { return std::ranges::equal(name, known, {}, usual); });
}

bool has_forwarded_fields(const http::Fields& request) {
  for (const http::Field field : request) {
    if (is_forwarded_field(field.name)) return true;
  }
  return false;
}

void drop_claims(http::Fields& request) {
  request = request.filtered([](auto name) { return !is_forwarded_field(name) || lists_the_way(name); });
}

}  // namespace hc::proxy
