#pragma once

#include "capsules/coherence/coherence.hpp"
#include "capsules/transfers/collapsing.hpp"

namespace hc::capsules {

/// Starts and ends a node's fetches, and tells everything that lists them.
class Fetches : TransferPart {
 public:
  Fetches(const TransferPart& part, Collapsing& collapsing, Coherence& coherence)
      : TransferPart(part), collapsing_(collapsing), coherence_(coherence) {}

  /// `leader` is null for a fetch in the background. Returns null, and fails the leader, if there is no way
  /// up.
  Fetch* start(Fetch::Purpose purpose, const ee::Request& request, ee::InstancePtr heuristic, Reader* leader,
               pages::PagePtr stale = nullptr);
  /// For a response that a neighbour is about to send unasked.
  Fetch& accept(ee::FaceId from, ee::TransferId id, const ee::Request& request, ee::InstancePtr heuristic);
  /// The fetch keeps its readers, and goes on as a new transfer that does not validate its stale copy.
  void ask_without_conditions(Fetch& fetch);

  /// For a fetch that upstream has finished with. Its readers keep their flows.
  void end(Fetch& fetch);
  /// The same, but its readers are handed back, as a rule to be failed with `abort`.
  void fail(Fetch& fetch, const ee::Abort& abort);
  /// Like `fail`, from this side.
  void cancel(Fetch& fetch, const ee::Abort& abort = {});

 private:
  void send_request(Fetch& fetch);

  Collapsing& collapsing_;
  Coherence& coherence_;
};

}  // namespace hc::capsules
