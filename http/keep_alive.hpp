#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

#include "base/time.hpp"

namespace hc::http {

/// How long a connection to a server may be used for further requests. A request that crosses the server's
/// close is lost, so a connection is given up before the server would close it.
class KeepAlive {
 public:
  /// A balancer in front of the servers can move the traffic only when there are new connections.
  static constexpr Duration kGreatestAge = std::chrono::seconds(30);

  explicit KeepAlive(Time opened) : opened_(opened), answered_(opened) {}

  /// Call this for the head of each response. `terms` is the Keep-Alive field, such as "timeout=5, max=100",
  /// or empty. Idle time counts from the head, since a server may have written the whole body long before it
  /// is read.
  void note_response(std::string_view terms, Time now);

  /// When the server's own terms end the use of the connection.
  Time announced_end() const;
  /// The earlier of `announced_end` and the end of kGreatestAge.
  Time end() const;
  /// Like `end`, for a request that could not be sent again. If the server has announced no time-out, such a
  /// request takes only a connection that has just been used.
  Time end_for_unrepeatable() const;

 private:
  Time opened_;
  Time answered_;
  std::optional<Duration> timeout_;
  std::uint64_t requests_left_ = std::numeric_limits<std::uint64_t>::max();
};

}  // namespace hc::http
