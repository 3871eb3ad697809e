#pragma once

#include "capsules/transfers/cutter.hpp"
#include "capsules/transfers/offers.hpp"

namespace hc::capsules {

/// Settles whether the node keeps what a fetch brings, and stores a page once all of it has come. It leaves a
/// page in slices to the Cutter.
class Keeper : TransferPart {
 public:
  Keeper(const TransferPart& part, Collapsing& collapsing, Coherence& coherence, Offers& offers,
         FillingRoom& room, Cutter& cutter)
      : TransferPart(part),
        collapsing_(collapsing),
        coherence_(coherence),
        offers_(offers),
        room_(room),
        cutter_(cutter) {}

  /// Once the head has come. Returns whether the heuristic wants a page of which this response is only a
  /// glimpse.
  bool decide(Fetch& fetch);
  /// After more of the body has come.
  void collect(Fetch& fetch);

 private:
  bool note_sharing(Fetch& fetch, bool is_cacheable);
  bool wants_page_behind(Fetch& glimpse, const http::Response& page);
  void stop(Fetch& fetch, ee::Counter reason);
  void store(Fetch& fetch);

  Collapsing& collapsing_;
  Coherence& coherence_;
  Offers& offers_;
  FillingRoom& room_;
  Cutter& cutter_;
};

}  // namespace hc::capsules
