#pragma once

#include <cstdint>

namespace hc::capsules {

/// What Coherence has noted on a fetch, to tell later whether its answer is current. Others can only read it.
class Standing {
 public:
  /// The fetch is for a site with strong consistency.
  bool is_strong() const { return is_strong_; }
  /// Whoever has answered will say when the page changes.
  bool is_vouched() const { return is_vouched_; }

 private:
  friend class Coherence;
  friend class Overtaking;
  friend class Subscriptions;

  /// Where the purge log and, if it is subscribed, its page's changes stood when the fetch began.
  std::uint64_t purges_ = 0;
  std::uint64_t generation_ = 0;
  bool is_strong_ = false;
  bool is_vouched_ = false;
};

}  // namespace hc::capsules
