#include "extensions/proxy/caller.hpp"

#include <algorithm>
#include <ranges>

namespace hopcache::proxy {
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
  for (std::string_view rest = path; !rest.empty() && is_within(caller.address, trusted);) {
    const std::string_view hop = http::trim(rest.substr(rest.rfind(',') + 1));
    rest = rest.substr(0, rest.rfind(','));
    caller.address = read_ip_address(hop) ? without_port_and_brackets(hop) : "unknown";
  }
  const auto schemes = request.members("X-Forwarded-Proto");
  if (!schemes.empty())
    caller.scheme = http::is_one_of(schemes.back(), {"https", "wss"}) ? Scheme::https : Scheme::http;
  return caller;
}

}  // namespace hopcache::proxy
