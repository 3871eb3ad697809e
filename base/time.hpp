#pragma once

#include <chrono>
#include <functional>
#include <memory>

namespace hc {

using Duration = std::chrono::microseconds;
struct Timeline;
/// A moment on one node's Clock. It means nothing on another node.
using Time = std::chrono::time_point<Timeline, Duration>;

constexpr double to_seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

/// The only time that a node knows: real when it is live, virtual in tests and experiments.
class Clock {
 public:
  virtual ~Clock() = default;
  /// Callable from any thread.
  virtual Time now() const = 0;
  /// The processor time that the calling thread has used. Always 0 on a virtual clock.
  virtual Duration processor_time() const { return {}; }
  /// Runs `action` on the clock's thread, and never within this call. Only an Alarm can be cancelled.
  virtual void call_at(Time when, std::function<void()> action) = 0;
};

/// Calls an action once each time that it has been set, on the clock's thread. Copies are the same alarm, and
/// destroying the last of them cancels it. The clock must outlive the alarm.
class Alarm {
 public:
  Alarm(Clock& clock, std::function<void()> action);

  /// Sets the alarm for `when`, unless it is set for an earlier time.
  void ring_by(Time when);
  void ring_within(Duration delay) { ring_by(clock_.now() + delay); }

 private:
  struct State {
    std::function<void()> action;
    Time due = Time::max();
  };
  Clock& clock_;
  std::shared_ptr<State> state_;
};

}  // namespace hc
