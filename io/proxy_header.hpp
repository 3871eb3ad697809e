// The PROXY protocol, versions 1 and 2, by which a balancer says whose connection it is passing on.
#pragma once

#include "io/listener.hpp"

namespace hc::io {

/// What the start of a connection says. The other members count only if `state` is `whole`.
struct ProxyHeader {
  enum class State : std::uint8_t { incomplete, absent, malformed, whole };
  State state = State::incomplete;
  /// How many bytes of the input a whole header takes.
  std::size_t size = 0;
  /// The client's IP address. Empty for the balancer's own connection, such as a health check.
  std::string client{};
  /// True if the client spoke TLS to the balancer, which only version 2 can say.
  bool was_secure = false;
};

/// `input` is the first bytes of a connection.
ProxyHeader parse_proxy_header(std::string_view input);

/// Waits for a connection's first bytes, takes a PROXY header off them if there is one, and calls `done` from
/// the loop. `done` gets no socket if there is a problem, if the other side has closed, or at `deadline`.
/// With `is_required`, the lack of a header is a problem.
void take_proxy_header(Loop& loop, Accepted accepted, Time deadline, bool is_required,
                       std::function<void(Accepted, std::string_view problem)> done);

}  // namespace hc::io
