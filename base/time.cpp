#include "base/time.hpp"

namespace hc {

Alarm::Alarm(Clock& clock, std::function<void()> action)
    : clock_(clock), state_(std::make_shared<State>(State{std::move(action)})) {}

void Alarm::ring_by(Time when) {
  if (when >= state_->due) return;
  state_->due = when;
  clock_.call_at(when, [weak = std::weak_ptr(state_), when] {
    const auto state = weak.lock();
    if (!state || state->due != when) return;
    state->due = Time::max();
    state->action();
  });
}

}  // namespace hc
