#include "ee/timers.hpp"

#include <utility>

#include "base/hash.hpp"
#include "http/manner.hpp"

namespace hc::ee {

Timers::Timers(Clock& clock, ByteCount quota, Action action)
    : clock_(clock), quota_(quota), action_(std::move(action)), alarm_(clock, [this] { ring(); }) {}

void Timers::set(std::string_view key, std::string_view site, Time due, const http::Fields* cause) {
  const auto [found, is_new] = timers_.try_emplace(quick_hash(key));
  Timer& timer = found->second;
  if (std::exchange(timer.due, due) <= due && !is_new) return;
  if (is_new) {
    timer.place =
        queue_.emplace(due, Subject{std::string(key), std::string(site),
                                    cause != nullptr ? http::Manner::of(*cause).fields() : http::Fields()});
    used_ += weight(timer.place->second);
    while (used_ > quota_) take(std::prev(queue_.end()));
  } else {
    requeue(timer);
  }
  alarm_.ring_by(due);
}

ByteCount Timers::weight(const Subject& subject) {
  constexpr ByteCount kNodeAndIndex = 176;
  return kNodeAndIndex + subject.key.size() + subject.site.size() + subject.manner.wire().size();
}

void Timers::requeue(Timer& timer) {
  auto node = queue_.extract(timer.place);
  node.key() = timer.due;
  timer.place = queue_.insert(std::move(node));
}

Timers::Subject Timers::take(Queue::iterator place) {
  used_ -= weight(place->second);
  timers_.erase(quick_hash(place->second.key));
  return std::move(queue_.extract(place).mapped());
}

void Timers::ring() {
  // A crowd of timers is served in turns, so that requests get theirs.
  constexpr int kMostAtOnce = 64;
  const Time now = clock_.now();
  for (int rung = 0; rung < kMostAtOnce && !queue_.empty() && queue_.begin()->first <= now; ++rung) {
    if (Timer& timer = timers_.at(quick_hash(queue_.begin()->second.key)); timer.due > now) {
      requeue(timer);
    } else {
      const Subject subject = take(queue_.begin());
      action_(subject.key, subject.site, subject.manner.empty() ? nullptr : &subject.manner);
    }
  }
  if (!queue_.empty()) alarm_.ring_by(std::max(queue_.begin()->first, now));
}

}  // namespace hc::ee
