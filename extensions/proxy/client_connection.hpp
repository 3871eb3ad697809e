#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace hc::proxy {

/// One client of an edge, in either version of HTTP, as its worker sees it.
class ClientConnection {
 public:
  virtual ~ClientConnection() = default;
  virtual Time deadline() const = 0;
  /// It may destroy the connection.
  virtual void time_out() = 0;

 protected:
  /// New requests, and credit for a body, wait while this much is unwritten.
  static constexpr std::size_t kBacklog = 64 * kKiB;
  /// How long a closed connection's input is still read, since unread input would reset it (RFC 9112, 9.6).
  static constexpr Duration kLingerTime = std::chrono::seconds(2);
  /// While the node drains: how long a quiet connection is kept for a request that may be on its way.
  static constexpr Duration kLastChance = std::chrono::milliseconds(250);
};

}  // namespace hc::proxy
