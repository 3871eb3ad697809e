#pragma once

#include <vector>

#include "capsules/exchange.hpp"
#include "lab/sim/fabric.hpp"

namespace hc::lab {

/// Carries one request at a time up its path and down again, by plain calls on each node's Decisions. The
/// walker decides nothing itself. Other capsules stay in the fabric's queue, and keep their place among the
/// request's hops.
class Fabric::Walker {
 public:
  explicit Walker(Fabric& fabric) : fabric_(fabric) {}

  /// The answer lasts until the next call. Throws NeedsTransfers.
  const ee::Data& walk(NodeIndex client, const http::RequestPtr& request);

 private:
  /// A node that has sent the request on.
  struct Step {
    NodeIndex node = 0;
    ee::Forwarded forwarded = ee::Forwarded::miss;
    capsules::Exchange exchange;
    /// Where the request left; null for the server.
    Port* port = nullptr;
  };

  /// Returns true, and sets `data_`, if the node's cache answers.
  bool visit(NodeIndex node, Step& step);
  void pass_down(Step& step);
  Port& port_at(NodeIndex node, ee::FaceId face);
  void wait_until(Time when);

  Fabric& fabric_;
  capsules::Visit visit_;
  /// The steps of the latest request, and then spare steps from longer paths.
  std::vector<Step> steps_;
  ee::Data data_;
};

}  // namespace hc::lab
