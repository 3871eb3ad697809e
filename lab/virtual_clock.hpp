#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/time.hpp"

namespace hc::lab {

/// Time that passes only from one call to the next. Calls for the same moment run in the order made.
class VirtualClock final : public Clock {
 public:
  Time now() const override { return now_; }
  void call_at(Time when, std::function<void()> action) override;

  /// When the next call is due; Time::max() if there is none.
  Time next_call() const { return calls_.empty() ? Time::max() : calls_.front().when; }
  /// Runs the next call if it is due by `limit`, and returns whether there was one.
  bool step(Time limit = Time::max());
  /// Runs every call that is due by `when`, and moves the time there.
  void advance_to(Time when);
  void advance(Duration duration) { advance_to(now_ + duration); }

 private:
  struct Call {
    Time when;
    std::uint64_t order;
    std::function<void()> action;
  };
  static bool is_later(const Call& a, const Call& b);

  Time now_;
  std::uint64_t calls_made_ = 0;
  std::vector<Call> calls_;
};

}  // namespace hc::lab
