#pragma once

#include <csignal>

#include "overlay/live/configuration.hpp"
#include "overlay/live/drain.hpp"
#include "overlay/live/succession.hpp"

namespace hc::live {

/// Follows the signals that end a node: it winds down for `drain_delay`, or hands over to a new process, and
/// then drains.
class Stopping {
 public:
  /// Each may be null, and all must outlive this object. A reload may change the two references' values.
  struct Parts {
    const std::unique_ptr<proxy::Proxy>& proxy;
    Links* links;
    io::RealFolder* folder;
    const Configuration& configuration;
  };

  Stopping(io::Loop& loop, mesh::Node& node, Parts parts);

  bool has_begun() const { return has_begun_; }

 private:
  void wind_down();
  void restart();
  void drain(Duration longest);
  void drain_for_successor();

  io::Loop& loop_;
  mesh::Node& node_;
  Parts parts_;
  bool has_begun_ = false;
  bool is_told_to_stop_ = false;
  Alarm delay_ends_;
  std::optional<Successor> successor_;
  std::optional<Drain> drain_;
};

}  // namespace hc::live
