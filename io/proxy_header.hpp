// The PROXY protocol, versions 1 and 2, by which a balancer says whose connection it is passing on.
#pragma once

#include "io/listener.hpp"

namespace hc::io {

struct ProxyHeader {
  enum class State : std::uint8_t { incomplete, absent, malformed, whole };
  State state = State::incomplete;
  std::size_t size = 0;
  /// Empty for the balancer's own connection, such as a health check.
  std::string client{};
  bool was_secure = false;
};

/// Of the first bytes of a connection.
ProxyHeader parse_proxy_header(std::string_view input);

/// Waits for the first bytes, and takes a PROXY header off them if they are one. `done` is called from the
/// loop. If there is a problem, or the other side has sent nothing by `deadline`, the socket that it gets is
/// closed. With `is_required`, the lack of a header is a problem.
void take_proxy_header(Loop& loop, Accepted accepted, Time deadline, bool is_required,
                       std::function<void(Accepted, std::string_view problem)> done);

}  // namespace hc::io
