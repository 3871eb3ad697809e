#pragma once

#include <optional>

#include "base/quantity.hpp"
#include "base/time.hpp"

namespace hc::capsules {

/// Watches a fetch while it has no reader, so that it does not go on for ever.
class Unattended {
 public:
  static constexpr ByteCount kLeastProgress = kMiB;

  /// Returns false once a whole period has brought less than kLeastProgress.
  bool keeps_pace(Time now, ByteCount arrived, Duration period) {
    if (watch_ && now - watch_->since < period) return true;
    if (watch_ && arrived - watch_->arrived < kLeastProgress) return false;
    watch_ = {now, arrived, false};
    return true;
  }

  /// The fetch stands still until another replica takes it over. Returns false if it was doing so already.
  bool await_handover(Time now) {
    if (watch_ && watch_->awaits_handover) return false;
    watch_ = {now, 0, true};
    return true;
  }
  /// Whether the wait that began then still goes on.
  bool has_waited_since(Time since) const { return watch_ && watch_->since == since; }

  void note_reader() { watch_.reset(); }

 private:
  struct Watch {
    Time since;
    ByteCount arrived;
    bool awaits_handover;
  };

  std::optional<Watch> watch_;
};

}  // namespace hc::capsules
