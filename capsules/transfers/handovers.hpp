#pragma once

#include <deque>

#include "capsules/transfers/fetches.hpp"

namespace hc::capsules {

/// In a cluster, readers leave a fetch at the end of each part of a very large page, and turn to the next
/// part's owner. A fetch from the server then waits for that owner to take over, so that the server sends
/// the page once.
class Handovers : TransferPart {
 public:
  Handovers(const TransferPart& part, Fetches& fetches)
      : TransferPart(part), fetches_(fetches), due_(context_.clock, [this] { end_overdue(); }) {}

  /// For a fetch without readers. Returns false unless it stands at the end of a part, and has been dealt
  /// with.
  bool take(Fetch& fetch);

 private:
  struct Waiting {
    Time since;
    ee::TransferId id;
  };

  void end_overdue();

  Fetches& fetches_;
  std::deque<Waiting> waiting_;
  Alarm due_;
};

}  // namespace hc::capsules
