#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace hopcache {

struct Address {
  /// An IP address, without brackets, or a name.
  std::string host;
  std::uint16_t port = 0;

  /// "host:port", with brackets round an IPv6 address.
  std::string text() const;
  bool is_loopback() const;
  /// 0.0.0.0 or ::, which stand for all of a machine's addresses.
  bool is_wildcard() const { return host == "0.0.0.0" || host == "::"; }
  auto operator<=>(const Address&) const = default;
};

/// Reads "host:port". `default_port` stands in for a missing one, unless it is 0. Throws Error.
Address parse_address(std::string_view text, std::uint16_t default_port = 0);
/// An IP address, in its shortest form, or localhost. Throws Error.
Address parse_ip_address(std::string_view text);
/// An IP address as `parse_ip_address` gives it, or a host name in lower case. Throws Error.
Address parse_node_address(std::string_view text);
/// The same address, with an IP address in place of a name. It waits for the system's resolver. Throws Error.
Address resolved(const Address& address);
/// For a listener that has no credentials to ask for: it must be a loopback one. Throws Error.
Address parse_loopback_address(std::string_view text);

}  // namespace hopcache
