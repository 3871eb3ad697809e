#pragma once

#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "base/time.hpp"

namespace hc::io {

/// One thread's event loop, and its real clock. A loop must outlive everything that was made with it. Other
/// threads may call only `stop`, `post`, `now` and `processor_time`.
class Loop final : public Clock {
 public:
  Loop();
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() override;

  /// Runs until `stop`.
  void run();
  /// Runs until `done` holds or `timeout` has passed, and returns whether `done` holds.
  bool run_until(const std::function<bool()>& done, Duration timeout);

  void stop();
  /// Runs `action` on the loop's thread, after whatever is ready now.
  void post(std::function<void()> action);

  /// Calls `action` with the signal's number, each time that one of the signals comes.
  void on_signals(const std::vector<int>& signals, std::function<void(int)> action);

  /// Calls `action` with the reason, for each look-up of a host name that fails.
  void on_dns_failure(std::function<void(std::string_view)> action);

  Time now() const override;
  Duration processor_time() const override;
  void call_at(Time when, std::function<void()> action) override;

  struct Impl;
  Impl& impl() { return *impl_; }

 private:
  std::unique_ptr<Impl> impl_;
};

/// An action that runs once, after whatever else is ready on the loop, however often it has been requested
/// meanwhile. Destroying the Deferred cancels a request.
class Deferred {
 public:
  Deferred(Loop& loop, std::function<void()> action)
      : loop_(loop), state_(std::make_shared<State>(State{std::move(action)})) {}

  void request();

 private:
  struct State {
    std::function<void()> action;
    bool requested = false;
  };
  Loop& loop_;
  std::shared_ptr<State> state_;
};

}  // namespace hc::io
