#pragma once

#include "extensions/api/proxy.hpp"
#include "overlay/live/links.hpp"

namespace hc::live {

/// A node's way out. From when this is made it takes no new connections, and once all that is in flight has
/// been delivered, or `drain_timeout` has passed, it stops the loop.
class Drain {
 public:
  /// `proxy` and `links` are null for a node that has none. All must outlive it.
  Drain(io::Loop& loop, mesh::Node& node, proxy::Proxy* proxy, Links* links);

 private:
  void check();

  io::Loop& loop_;
  mesh::Node& node_;
  proxy::Proxy* proxy_;
  Links* links_;
  Time deadline_;
  /// Set once it has nothing left but to close its links.
  std::optional<Time> hung_up_;
  Alarm check_due_;
};

}  // namespace hc::live
