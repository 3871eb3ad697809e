#pragma once

#include <chrono>
#include <functional>
#include <memory>

namespace hopcache {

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
  /// The processor time that the calling thread has used. Virtual clocks have none.
  virtual Duration processor_time() const { return {}; }
  /// Runs `action` on the node's thread, and never within this call.
  virtual void call_at(Time when, std::function<void()> action) = 0;
};

/// A call that is due at a time, and is cancelled when the alarm is destroyed.
class Alarm {
 public:
  Alarm(Clock& clock, std::function<void()> action);

  /// Makes it ring at `when`, unless it is set to ring earlier.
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

}  // namespace hopcache
