#pragma once

#include "capsules/transfers/waiters.hpp"

namespace hc::capsules {

/// Takes the head of a response on its way down: checks it against what was asked and what is stored, has its
/// keeping settled, and answers those who wait for it.
class Responses : TransferPart {
 public:
  Responses(const TransferPart& part, Coherence& coherence, Fetches& fetches, Filler& filler,
            const Cutter& cutter, Keeper& keeper, Bodies& bodies, Waiters& waiters)
      : TransferPart(part),
        coherence_(coherence),
        fetches_(fetches),
        filler_(filler),
        cutter_(cutter),
        keeper_(keeper),
        bodies_(bodies),
        waiters_(waiters) {}

  void on_data(Fetch& fetch, ee::Data&& data);

 private:
  /// Each of these three returns true if it has dealt with an answer that is of no use.
  bool refuse_304(Fetch& fetch, const ee::Data& data);
  bool refuse_other_version(Fetch& fetch, const ee::Data& data);
  bool ask_as_they_came(Fetch& fetch, const ee::Data& data);
  void discard_version(const Fetch& fetch, bool has_page_changed);

  http::ResponsePtr page_behind_range(const Fetch& fetch, const http::Response& part) const;
  void take_range_for_whole(Fetch& fetch, ee::Data& data) const;
  void receive(Fetch& fetch, ee::Data&& data);

  Coherence& coherence_;
  Fetches& fetches_;
  Filler& filler_;
  const Cutter& cutter_;
  Keeper& keeper_;
  Bodies& bodies_;
  Waiters& waiters_;
};

}  // namespace hc::capsules
