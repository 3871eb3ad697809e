#include "ee/api/state_api.hpp"

#include <cmath>

#include "base/error.hpp"

namespace hc::ee {

Value StateApi::get(std::string_view key) {
  const Action* written = actions_.latest(Action::Kind::put, key);
  return written != nullptr ? written->value : instance_.state.get(key, context_.clock.now());
}

void StateApi::put(std::string_view key, Value value, Duration lifetime) {
  actions_.add(Action::Kind::put, key, std::move(value)).when =
      context_.clock.now() + bounded_delay(lifetime);
}

Tally StateApi::tally(std::string_view key, double amount, Duration window) {
  if (!std::isfinite(amount)) throw Error("tally needs a finite amount");
  const Time now = context_.clock.now();
  Action* action = actions_.latest(Action::Kind::count, key);
  WindowedCount count = action != nullptr ? action->count : instance_.state.count(key, now);
  const Tally result = count.add(amount, now, bounded_delay(window));
  if (amount != 0) (action != nullptr ? *action : actions_.add(Action::Kind::count, key)).count = count;
  return result;
}

unsigned StateApi::sketch(std::string_view key, std::uint32_t amount, std::uint32_t period) {
  constexpr std::size_t kFewestPages = 100;
  Action* action = actions_.latest(Action::Kind::sketch, key);
  if (amount != 0) {
    if (action == nullptr) action = &actions_.add(Action::Kind::sketch, key);
    action->amount += std::min(amount, UINT32_MAX - action->amount);
    action->period = period != 0 ? period : 10 * std::max(pages_.objects(), kFewestPages);
  }
  const std::uint64_t pending = action != nullptr ? action->amount : 0;
  const std::uint64_t count = instance_.state.sketch().estimate(quick_hash(key)) + pending;
  return static_cast<unsigned>(std::min<std::uint64_t>(count, CountMin::kMostCount));
}

void StateApi::wake(std::string_view key, Duration delay) {
  if (!instance_.calls(Hook::timer)) throw Error("wake needs an on_timer hook");
  require_heuristic(instance_.standing);
  actions_.add(Action::Kind::wake, key).when = context_.clock.now() + bounded_delay(delay);
}

void StateApi::observe(std::string_view name, double value) {
  instance_.observations_in(context_).admit(name, value);
  actions_.add(Action::Kind::observe, name, {value});
}

}  // namespace hc::ee
