#pragma once

#include "capsules/transfers/answers.hpp"

namespace hc::capsules {

/// The readers who wait for a fetch's head, and the ways in which their waits end.
class Waiters : TransferPart {
 public:
  Waiters(const TransferPart& part, Collapsing& collapsing, const Coherence& coherence, Bodies& bodies,
          Answers& answers)
      : TransferPart(part),
        collapsing_(collapsing),
        coherence_(coherence),
        bodies_(bodies),
        answers_(answers),
        waits_due_(context_.clock, [this] { release_overdue(); }) {}

  void join(Reader& reader, Fetch& fetch, const pages::Page* stale);
  void limit_wait(Reader& reader, const pages::Page* stale);
  void answer_waiters(Fetch& fetch);
  void on_unshared(Fetch& fetch, const ee::Unshared& word);

 private:
  Sharing sharing_for(const Fetch& fetch, const Reader& reader) const;
  void release(Reader& reader, ee::Counter reason);
  void regroup(Reader& reader, std::string_view vary);
  void release_from_unshareable(Reader& reader, std::string vary);
  void release_overdue();
  void end_wait(Reader& reader);

  Collapsing& collapsing_;
  const Coherence& coherence_;
  Bodies& bodies_;
  Answers& answers_;
  Alarm waits_due_;
};

}  // namespace hc::capsules
