#pragma once

#include "capsules/transfers/forwarder.hpp"

namespace hc::capsules {

/// Finds the next source for a stranded reader: one that has come to a missing slice or to the end of a run,
/// has fallen behind, or has lost its way. It takes a stored copy of the reader's version, or else a fetch
/// that is bringing the next bytes, or else asks for them.
class Resumer : TransferPart {
 public:
  Resumer(const TransferPart& part, const Collapsing& collapsing, const Coherence& coherence,
          Fetches& fetches, Answers& answers, Forwarder& forwarder)
      : TransferPart(part),
        collapsing_(collapsing),
        coherence_(coherence),
        fetches_(fetches),
        answers_(answers),
        forwarder_(forwarder) {}

  void resume(Reader& reader);

 private:
  pages::PagePtr copy_with_next_bytes(const Reader& reader);
  static bool is_past_own_part(const Reader& reader);
  bool join_fetch(Reader& reader);
  void ask_for_rest(Reader& reader, bool is_shared);

  const Collapsing& collapsing_;
  const Coherence& coherence_;
  Fetches& fetches_;
  Answers& answers_;
  Forwarder& forwarder_;
};

}  // namespace hc::capsules
