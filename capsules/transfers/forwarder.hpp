#pragma once

#include "capsules/transfers/waiters.hpp"

namespace hc::capsules {

/// Takes a request through the node's decisions until its source is chosen: the cache, a fetch that it joins,
/// or one that it starts. It knows nothing of bytes.
class Forwarder : TransferPart {
 public:
  Forwarder(const TransferPart& part, ee::Environment& environment, const Collapsing& collapsing,
            Coherence& coherence, Fetches& fetches, Answers& answers, Waiters& waiters)
      : TransferPart(part),
        environment_(environment),
        collapsing_(collapsing),
        coherence_(coherence),
        fetches_(fetches),
        answers_(answers),
        waiters_(waiters) {}

  // forwarder.cpp
  void on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request);
  /// At the first node: chooses the site and the origin node, and applies the rules. Returns false if it has
  /// answered the reader, or handed it back.
  bool address(Reader& reader);
  void dispatch(Reader& reader);
  /// Has the reader join or start a fetch. `stale` is its copy here, or null.
  void forward(Reader& reader, pages::PagePtr stale);
  /// Sends the reader's request on as it is. Returns null if there is no way up.
  Fetch* relay(Reader& reader);

  // detour.cpp
  void on_referral(Fetch& fetch, const ee::Referral& referral);
  /// If the reader's detour or next hop was chosen here and has failed, sends it by the usual route after
  /// all, and returns true.
  bool fall_back(Reader& reader, ee::Failure failure);
  /// At a replica: asks the heuristic which way the request for the rest of a reader's body should take.
  void choose_way_for_rest(Reader& reader);

 private:
  void take_over(Reader& reader);
  bool apply_rules(Reader& reader);
  void look_up(Reader& reader);
  void answer_from_cache(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome);
  void on_body_read(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome, const Bytes& body);
  void consult_and_forward(Reader& reader, const pages::PagePtr& stale);
  bool join(Reader& reader, const pages::PagePtr& stale);
  void renew_in_background(const Reader& reader, const pages::PagePtr& page);
  bool leave_chosen_hop(Reader& reader, ee::Failure failure);
  bool turn_aside(Reader& reader, ee::Leg leg, const ee::NodeName& via);

  ee::Environment& environment_;
  const Collapsing& collapsing_;
  Coherence& coherence_;
  Fetches& fetches_;
  Answers& answers_;
  Waiters& waiters_;
  /// For the bodies that are being read before their heads are sent.
  flows::Charge being_read_ = memory_.charge_for_passing();
  Lifeline lifeline_;
};

}  // namespace hc::capsules
