#include "base/address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <array>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hopcache {

bool Address::is_loopback() const {
  in_addr v4{};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24U == IN_LOOPBACKNET;
  return host == "::1";
}

std::string Address::text() const {
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

Address parse_address(std::string_view text, std::uint16_t default_port) {
  const auto colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
  auto host = text.substr(0, colon);
  const std::uint16_t port = colon == std::string_view::npos
                                 ? default_port
                                 : as_number<std::uint16_t>(text.substr(colon + 1)).value_or(0);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (host.empty() || port == 0 || (!bracketed && host.find(':') != std::string_view::npos)) {
    throw Error(fmt::format(
        "'{}' is not an address; give a host and a port from 1 to 65535, as in 127.0.0.1:8080", text));
  }
  return {std::string(host), port};
}

Address parse_ip_address(std::string_view text) {
  Address address = parse_address(text);
  if (address.host == "localhost") address.host = "127.0.0.1";
  const int family = address.host.find(':') == std::string::npos ? AF_INET : AF_INET6;
  in6_addr number{};
  std::array<char, INET6_ADDRSTRLEN> shortest{};
  if (inet_pton(family, address.host.c_str(), &number) != 1 ||
      inet_ntop(family, &number, shortest.data(), shortest.size()) == nullptr) {
    throw Error(fmt::format("'{}' is not an IP address with a port, as in 127.0.0.1:8080", text));
  }
  return {shortest.data(), address.port};
}

Address parse_loopback_address(std::string_view text) {
  Address address = parse_address(text);
  if (address.host == "localhost") address.host = "127.0.0.1";
  if (!address.is_loopback())
    throw Error(fmt::format("'{}' is not a loopback address: 127.0.0.0/8, [::1] or localhost", text));
  return address;
}

}  // namespace hopcache
