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
  auto operator<=>(const Address&) const = default;
};

/// Reads "host:port". `default_port` stands in for a missing one, unless it is 0. Throws Error.
Address parse_address(std::string_view text, std::uint16_t default_port = 0);
/// An address that a node may listen on, which must be a loopback one. Throws Error.
Address parse_listen_address(std::string_view text);

}  // namespace hopcache
