#pragma once

#include "capsules/transfers/filler.hpp"
#include "capsules/transfers/filling_room.hpp"

namespace hc::capsules {

/// Cuts a large page, or a range of one, into slices as it passes. It asks the heuristic about each slice as
/// that begins to arrive, and stores those that are wanted.
class Cutter : TransferPart {
 public:
  Cutter(const TransferPart& part, const Coherence& coherence, Filler& filler, FillingRoom& room)
      : TransferPart(part), coherence_(coherence), filler_(filler), room_(room) {}

  /// Whether the node may treat the fetch's page, which has this head, as slices.
  bool may_slice(const Fetch& fetch, const http::Response& page) const;
  /// Whether it would rather do so than keep the page whole.
  bool prefers_slices(const Fetch& fetch, const http::Response& page) const;
  /// For a storable answer: whether it is one to cut.
  bool suits(const Fetch& fetch) const;

  /// Returns what the heuristic has said of the page.
  ee::Verdict begin(Fetch& fetch);
  /// After more of the body has come.
  void cut(Fetch& fetch);

 private:
  void place(Fetch& fetch);
  void take_wanted(Fetch& fetch, Exchange slice);
  void store(Fetch& fetch, Exchange& slice);

  const Coherence& coherence_;
  Filler& filler_;
  FillingRoom& room_;
};

/// How many wait for a fetch's response at this node.
Decisions::Demand demand_for(const Fetch& fetch);

}  // namespace hc::capsules
