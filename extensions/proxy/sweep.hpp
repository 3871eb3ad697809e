// Time-outs are found by looking over all connections now and then, which costs less than a timer on each.
#pragma once

#include <algorithm>
#include <vector>

#include "ee/limits.hpp"

namespace hc::proxy {

inline Duration sweep_period(const ee::Limits& limits) {
  return std::min({Duration(std::chrono::seconds(1)), limits.header_timeout, limits.idle_timeout,
                   limits.connect_timeout, limits.server_timeout}) /
         4;
}

/// `connections` is keyed by pointer. A connection that times out may remove itself from the table, but no
/// other connection.
template <class Table>
void time_out_overdue(const Table& connections, Time now) {
  std::vector<typename Table::key_type> overdue;
  for (const auto& [connection, owner] : connections) {
    if (connection->deadline() <= now) overdue.push_back(connection);
  }
  for (auto* connection : overdue) connection->time_out();
}

}  // namespace hc::proxy
