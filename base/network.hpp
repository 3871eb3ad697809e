#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace hc {

/// An IPv6 address, or an IPv4 address in its mapped form, ::ffff:a.b.c.d.
using IpAddress = std::array<std::uint8_t, 16>;

/// Takes "[::1]:80" to "::1", and "10.0.0.1:80" to "10.0.0.1". Checks nothing.
std::string_view without_port_and_brackets(std::string_view address);
/// The text may have brackets and a port, as some balancers write addresses.
std::optional<IpAddress> read_ip_address(std::string_view text);

/// A block of IP addresses: those whose first `bits`, of 128, are as in `first`.
struct Subnet {
  IpAddress first{};
  unsigned bits = 0;

  bool operator==(const Subnet&) const = default;
};

/// Reads CIDR notation, or a single address. Throws Error.
Subnet parse_subnet(std::string_view text);
/// Whether any of the subnets has the address. False for text that is no IP address.
bool is_within(std::string_view address, std::span<const Subnet> subnets);

}  // namespace hc
