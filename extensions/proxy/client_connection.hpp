#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace hc::proxy {

/// A connection to an edge, in either version of HTTP, as the worker that owns it sees it. The worker's sweep
/// calls `time_out` once `deadline` has passed.
class ClientConnection {
 public:
  virtual ~ClientConnection() = default;
  virtual Time deadline() const = 0;
  /// May destroy the connection.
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
