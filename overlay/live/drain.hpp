#pragma once

#include "extensions/api/proxy.hpp"
#include "overlay/live/links.hpp"

namespace hc::live {

/// A node's graceful stop. Once a Drain is made, the node takes no new connections. The Drain stops the loop
/// when all that is in flight has been delivered, or `longest` has passed.
class Drain {
 public:
  /// `proxy` and `links` are null for a node that has none. All four must outlive the Drain.
  Drain(io::Loop& loop, mesh::Node& node, proxy::Proxy* proxy, Links* links, Duration longest);

 private:
  void check();

  io::Loop& loop_;
  mesh::Node& node_;
  proxy::Proxy* proxy_;
  Links* links_;
  Time deadline_;
  /// Set once the node has nothing left to do but close its links.
  std::optional<Time> hung_up_;
  Alarm check_due_;
};

}  // namespace hc::live
