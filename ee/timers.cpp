#include "ee/timers.hpp"

namespace hopcache::ee {

Timers::Timers(Clock& clock, ByteCount quota, Action action)
    : clock_(clock), quota_(quota), action_(std::move(action)), alarm_(clock, [this] { ring(); }) {}

void Timers::set(std::string_view key, std::string_view site, Time due) {
  if (const auto found = index_.find(key); found != index_.end()) {
    found->second->second.due = due;
    if (due < found->second->first) requeue(found->second);
  } else {
    const auto place = queue_.emplace(due, Timer{std::string(key), std::string(site), due});
    index_.emplace(place->second.key, place);
    used_ += weight(place->second);
    while (used_ > quota_) take(std::prev(queue_.end()));
  }
  alarm_.ring_by(due);
}

ByteCount Timers::weight(const Timer& timer) {
  constexpr ByteCount kNodeAndIndex = 176;
  return kNodeAndIndex + timer.key.size() + timer.site.size();
}

void Timers::requeue(Queue::iterator place) {
  auto node = queue_.extract(place);
  node.key() = node.mapped().due;
  place = queue_.insert(std::move(node));
  index_[place->second.key] = place;
}

Timers::Timer Timers::take(Queue::iterator place) {
  used_ -= weight(place->second);
  index_.erase(place->second.key);
  return std::move(queue_.extract(place).mapped());
}

void Timers::ring() {
  // A crowd of timers is served in turns, so that requests get theirs.
  constexpr int kMostAtOnce = 64;
  const Time now = clock_.now();
  for (int rung = 0; rung < kMostAtOnce && !queue_.empty() && queue_.begin()->first <= now; ++rung) {
    if (queue_.begin()->second.due > now) {
      requeue(queue_.begin());
    } else {
      const Timer timer = take(queue_.begin());
      action_(timer.key, timer.site);
    }
  }
  if (!queue_.empty()) alarm_.ring_by(std::max(queue_.begin()->first, now));
}

}  // namespace hopcache::ee
