#include "base/network.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc {
namespace {

constexpr unsigned kMappedBits = 96;

IpAddress masked(IpAddress address, unsigned bits) {
  for (std::uint8_t& byte : address) {
    const unsigned kept = std::min(bits, 8U);
    byte &= static_cast<std::uint8_t>(0xff00U >> kept);
    bits -= kept;
  }
  return address;
}

std::optional<IpAddress> read_bare_address(std::string_view text) {
  const std::string host(text);
  IpAddress address{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
  const bool is_read = inet_pton(AF_INET, host.c_str(), &address[kMappedBits / 8]) == 1 ||
                       inet_pton(AF_INET6, host.c_str(), address.data()) == 1;
  return is_read ? std::optional(address) : std::nullopt;
}

}  // namespace

std::string_view without_port_and_brackets(std::string_view address) {
  if (address.starts_with('[')) return address.substr(1, address.find(']') - 1);
  return std::ranges::count(address, ':') == 1 ? address.substr(0, address.find(':')) : address;
}

std::optional<IpAddress> read_ip_address(std::string_view text) {
  return read_bare_address(without_port_and_brackets(text));
}

Subnet parse_subnet(std::string_view text) {
  const auto slash = text.find('/');
  const auto address = read_bare_address(text.substr(0, slash));
  const unsigned skipped = text.find(':') == std::string_view::npos ? kMappedBits : 0;
  const auto bits =
      slash == std::string_view::npos ? 128 - skipped : as_number<unsigned>(text.substr(slash + 1));
  if (!address || !bits || *bits > 128 - skipped)
    throw Error(fmt::format("'{}' is not an IP address or a block of them, such as 10.0.0.0/8", text));
  return {masked(*address, skipped + *bits), skipped + *bits};
}

bool is_within(std::string_view address, std::span<const Subnet> subnets) {
  const auto number = subnets.empty() ? std::nullopt : read_ip_address(address);
  return number && std::ranges::any_of(subnets, [&](const Subnet& subnet) {
           return masked(*number, subnet.bits) == subnet.first;
         });
}

}  // namespace hc
