#pragma once

#include <arpa/inet.h>

#include <string>

namespace hc {

/// Whether a host is a name, and not an IP address in any form that the C library takes, such as 127.1.
inline bool is_host_name(const std::string& host) {
  in_addr number{};
  return host.find(':') == std::string::npos && inet_aton(host.c_str(), &number) == 0;
}

/// Whether a name stands for this machine's loopback addresses, whatever DNS says (RFC 6761, section 6.3).
inline bool is_localhost(const std::string& host) {
  return host == "localhost" || host.ends_with(".localhost");
}

}  // namespace hc
