#include "base/address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <netdb.h>
#include <unistd.h>

#include <array>
#include <memory>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc {
namespace {

bool is_this_machines(const addrinfo& address) {
  const int trial = socket(address.ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (trial < 0) return false;
  const bool is_bound = bind(trial, address.ai_addr, address.ai_addrlen) == 0;
  close(trial);
  return is_bound;
}

}  // namespace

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

Address parse_node_address(std::string_view text) {
  Address address = parse_address(text);
  for (char& c : address.host) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const bool is_name =
      address.host != "localhost" &&
      address.host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == std::string::npos &&
      address.host.find_first_not_of("0123456789.") != std::string::npos;
  return is_name ? address : parse_ip_address(text);
}

Address resolved(const Address& address) {
  // RFC 6761, section 6.3.
  if (address.host.ends_with(".localhost")) return {"127.0.0.1", address.port};
  const addrinfo wanted{.ai_socktype = SOCK_STREAM};
  addrinfo* all = nullptr;
  if (const int error = getaddrinfo(address.host.c_str(), nullptr, &wanted, &all); error != 0)
    throw Error(fmt::format("the name '{}' has no address: {}", address.host, gai_strerror(error)));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(all, freeaddrinfo);
  const addrinfo* chosen = all;
  while (chosen != nullptr && !is_this_machines(*chosen)) chosen = chosen->ai_next;
  if (chosen == nullptr) chosen = all;
  std::array<char, NI_MAXHOST> host{};
  getnameinfo(chosen->ai_addr, chosen->ai_addrlen, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
  return {host.data(), address.port};
}

Address parse_loopback_address(std::string_view text) {
  Address address = parse_address(text);
  if (address.host == "localhost") address.host = "127.0.0.1";
  if (!address.is_loopback())
    throw Error(fmt::format("'{}' is not a loopback address: 127.0.0.0/8, [::1] or localhost", text));
  return address;
}

}  // namespace hc
