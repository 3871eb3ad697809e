#pragma once

#include "base/time.hpp"

namespace hc::mesh {

/// One direction of a link, as a testbed or an experiment describes it.
struct Conditions {
  Duration delay{};
  /// In Mbit/s; 0 for no limit.
  double mbps = 0;
  /// The share of packets that are lost, below 1.
  double loss = 0;

  bool operator==(const Conditions&) const = default;
};

/// Both directions of a link, as the node at one end sees them.
struct Duplex {
  Conditions in;
  Conditions out;

  /// What routes and programs take for the link's delay.
  Duration mean_delay() const { return (in.delay + out.delay) / 2; }
  Duplex reversed() const { return {out, in}; }
  bool operator==(const Duplex&) const = default;
};

}  // namespace hc::mesh
