#include "lab/virtual_clock.hpp"

#include <algorithm>
#include <tuple>

namespace hc::lab {

bool VirtualClock::is_later(const Call& a, const Call& b) {
  return std::tie(a.when, a.order) > std::tie(b.when, b.order);
}

void VirtualClock::call_at(Time when, std::function<void()> action) {
  calls_.push_back({std::max(when, now_), calls_made_++, std::move(action)});
  std::ranges::push_heap(calls_, is_later);
}

bool VirtualClock::step(Time limit) {
  if (calls_.empty() || calls_.front().when > limit) return false;
  std::ranges::pop_heap(calls_, is_later);
  const Call call = std::move(calls_.back());
  calls_.pop_back();
  now_ = call.when;
  call.action();
  return true;
}

void VirtualClock::advance_to(Time when) {
  while (step(when)) {
  }
  now_ = std::max(now_, when);
}

}  // namespace hc::lab
