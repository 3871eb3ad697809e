#pragma once

#include <cstdint>
#include <utility>

#include "base/time.hpp"

namespace hc::capsules {

/// How long a reader waits for the head of a fetch, and what it does then.
class Patience {
 public:
  enum class Then : std::uint8_t {
    asks_alone,
    /// It waits for another user's request, which may be a long poll, and then only for its own user's.
    leaves_strangers,
    /// Its copy is only doubted, and answers.
    takes_copy,
  };

  /// Returns false, and does nothing, if the wait ends sooner as it is.
  bool limit(Time until, Then then) {
    if (until >= until_) return false;
    until_ = until;
    then_ = then;
    return true;
  }
  void lift() { until_ = Time::max(); }
  /// Time::max() for a wait without a limit.
  Time until() const { return until_; }
  Then then() const { return then_; }

  /// The wait has brought another variant. Returns whether that has happened before.
  bool note_other_variant() { return std::exchange(had_other_variant_, true); }

 private:
  Time until_ = Time::max();
  Then then_ = Then::asks_alone;
  bool had_other_variant_ = false;
};

}  // namespace hc::capsules
