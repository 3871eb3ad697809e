#pragma once

#include "base/mapped_memory.hpp"
#include "capsules/transfers/fetches.hpp"

namespace hc::capsules {

/// Bounds the memory that slow readers hold. A reader who holds too much loses its source, and gets the rest
/// from the cache or from above once it wants more. What such readers have held goes back to the kernel.
class Laggards : TransferPart {
 public:
  Laggards(const TransferPart& part, Collapsing& collapsing, Fetches& fetches)
      : TransferPart(part),
        collapsing_(collapsing),
        fetches_(fetches),
        review_due_(context_.clock, [this] { review_stalled(); }),
        giving_back_due_(context_.clock, [this] { give_back(); }) {}

  /// Lets go of the bytes of a fetch that no reader needs, and of the readers who need too many.
  void trim(Fetch& fetch);

 private:
  void leave_behind(Reader& reader);
  bool is_memory_tight() const;
  void review_stalled();
  void watch_heap();
  void give_back();

  Collapsing& collapsing_;
  Fetches& fetches_;
  Alarm review_due_;
  HeapTrimmer heap_;
  Alarm giving_back_due_;
};

/// Counts that a reader cannot have the rest of its body, and says so for the client.
ee::Abort version_is_gone(const ee::Context& context);

}  // namespace hc::capsules
