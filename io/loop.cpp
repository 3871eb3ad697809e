#include <ctime>

#include "io/asio.hpp"

namespace hc::io {
namespace {

void arm(Loop& loop) {
  Loop::Impl& impl = loop.impl();
  // The timer stands still while the machine is suspended, so it never sleeps for long.
  constexpr Duration kLongestSleep = std::chrono::seconds(1);
  impl.timer.expires_after(std::min(impl.calls.begin()->first - loop.now(), kLongestSleep));
  impl.timer.async_wait([&loop, &impl](ErrorCode error) {
    if (error) return;
    const Time now = loop.now();
    while (!impl.calls.empty() && impl.calls.begin()->first <= now)
      impl.calls.extract(impl.calls.begin()).mapped()();
    if (!impl.calls.empty()) arm(loop);
  });
}

void await_signal(asio::basic_signal_set<Executor>& set, std::function<void(int)> action) {
  set.async_wait([&set, action = std::move(action)](ErrorCode error, int signal) {
    if (error) return;
    await_signal(set, action);
    action(signal);
  });
}

}  // namespace

Loop::Loop() : impl_(std::make_unique<Impl>()) {}
Loop::~Loop() = default;

void Loop::run() { impl_->context.run(); }

bool Loop::run_until(const std::function<bool()>& done, Duration timeout) {
  const auto deadline = Impl::Steady::now() + timeout;
  while (!done()) {
    if (Impl::Steady::now() >= deadline || impl_->context.run_one_until(deadline) == 0) return done();
  }
  return true;
}

void Loop::stop() { impl_->context.stop(); }

void Loop::post(std::function<void()> action) { asio::post(impl_->context, std::move(action)); }

void Loop::on_signals(const std::vector<int>& signals, std::function<void(int)> action) {
  auto& set = impl_->signals.emplace_back(impl_->context.get_executor());
  for (const int signal : signals) set.add(signal);
  await_signal(set, std::move(action));
}

// Unlike the steady clock, this one counts the time for which the machine was suspended, as ages and leases
// must.
Time Loop::now() const {
  timespec since_boot{};
  std::ignore = clock_gettime(CLOCK_BOOTTIME, &since_boot);
  return Time(std::chrono::seconds(since_boot.tv_sec) + Duration(since_boot.tv_nsec / 1000));
}

Duration Loop::processor_time() const {
  timespec used{};
  if (clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used) != 0) return {};
  return std::chrono::seconds(used.tv_sec) + Duration(used.tv_nsec / 1000);
}

void Loop::call_at(Time when, std::function<void()> action) {
  if (when <= now()) return post(std::move(action));
  const auto call = impl_->calls.emplace(when, std::move(action));
  if (call == impl_->calls.begin()) arm(*this);
}

void Deferred::request() {
  if (std::exchange(state_->requested, true)) return;
  asio::post(loop_.impl().context, [weak = std::weak_ptr(state_)] {
    if (const auto state = weak.lock()) {
      state->requested = false;
      state->action();
    }
  });
}

}  // namespace hc::io
