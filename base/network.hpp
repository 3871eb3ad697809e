#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace hc {

/// An IPv6 address, or an IPv4 one mapped into that.
using IpAddress = std::array<std::uint8_t, 16>;

/// It may have brackets and a port, as some balancers write it.
std::optional<IpAddress> read_ip_address(std::string_view text);

/// A block of IP addresses.
struct Subnet {
  IpAddress first{};
  unsigned bits = 0;

  bool operator==(const Subnet&) const = default;
};

/// From CIDR notation, or one address. Throws Error.
Subnet parse_subnet(std::string_view text);
/// False for text that is no IP address.
bool is_within(std::string_view address, std::span<const Subnet> subnets);

}  // namespace hc
