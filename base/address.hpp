#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace hc {

/// A host and a TCP port, to listen on or to dial.
struct Address {
  /// An IP address, without brackets, or a name.
  std::string host;
  std::uint16_t port = 0;

  /// "host:port", with brackets round an IPv6 address.
  std::string text() const;
  /// True for 127.0.0.0/8 and ::1. No name counts, not even localhost.
  bool is_loopback() const;
  /// 0.0.0.0 or ::, which stand for all of a machine's addresses.
  bool is_wildcard() const { return host == "0.0.0.0" || host == "::"; }
  auto operator<=>(const Address&) const = default;
};

/// Reads "host:port". `default_port`, unless it is 0, stands in for a missing port. Throws Error.
Address parse_address(std::string_view text, std::uint16_t default_port = 0);
/// Reads an IP address or localhost, with a port, and gives the IP address in its shortest form. Throws
/// Error.
Address parse_ip_address(std::string_view text);
/// Reads what `parse_ip_address` does, or a host name and a port. The name is put in lower case. Throws
/// Error.
Address parse_node_address(std::string_view text);
/// Puts an IP address in place of a name, and prefers one of this machine's. Blocks on the system's resolver.
/// Throws Error.
Address resolved(const Address& address);
/// Reads the address of a listener that asks for no credentials. Throws Error unless it is a loopback
/// address.
Address parse_loopback_address(std::string_view text);

}  // namespace hc
