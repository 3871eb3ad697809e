#include "pages/tap.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/error.hpp"
#include "base/packing.hpp"

namespace hc::pages {
namespace {

constexpr std::uint64_t kFormat = 1;
constexpr std::uint64_t kCacheable = 1;
constexpr std::uint64_t kHit = 2;
constexpr std::uint64_t kPersonal = 4;

std::uint64_t ticks_of(Duration duration) { return static_cast<std::uint64_t>(duration.count()); }

Duration take_duration(Unpacker& in) {
  constexpr std::uint64_t kLongest = std::uint64_t{1} << 60U;
  return Duration(static_cast<Duration::rep>(in.number(kLongest)));
}

}  // namespace

void Tap::add(const Tapped& request, std::uint64_t key_hash) {
  const std::uint64_t flags = (request.is_cacheable ? kCacheable : 0) | (request.is_hit ? kHit : 0) |
                              (request.is_personal ? kPersonal : 0);
  const std::lock_guard lock(mutex_);
  for (Queue& queue : queues_) {
    if (key_hash > queue.last_hash) continue;
    if (queue.packed.size() >= queue.room) {
      ++queue.lost;
      continue;
    }
    pack_all(queue.packed, ticks_of(request.time.time_since_epoch()), request.key, request.variant,
             request.size, request.head_size, ticks_of(request.lifetime), flags);
  }
}

std::string TapOrder::encode() const {
  std::string bytes;
  pack_all(bytes, kFormat, recorder, last_hash, is_last ? 1U : 0U);
  return bytes;
}

TapOrder TapOrder::decode(std::string_view bytes) {
  Unpacker in(bytes);
  if (in.number() != kFormat) throw Error("the body is not a recorder's order that this release reads");
  return {in.number(), in.number(), in.number() != 0};
}

std::string TapReply::encode() const {
  std::string bytes;
  pack_all(bytes, kFormat, is_start ? 1U : 0U, ticks_of(now.time_since_epoch()), lost,
           std::string_view(packed));
  return bytes;
}

TapReply TapReply::decode(std::string_view bytes) {
  Unpacker in(bytes);
  if (in.number() != kFormat) throw Error("it records in a form that this release does not read");
  return {in.number() != 0, Time(take_duration(in)), in.number(), std::string(in.text())};
}

void TapReply::for_each(const std::function<void(const Tapped&)>& visit) const {
  for (Unpacker in(packed); !in.empty();) {
    Tapped request{Time(take_duration(in)), in.text(), in.number(), in.number(), in.number(),
                   take_duration(in)};
    const std::uint64_t flags = in.number();
    request.is_cacheable = (flags & kCacheable) != 0;
    request.is_hit = (flags & kHit) != 0;
    request.is_personal = (flags & kPersonal) != 0;
    visit(request);
  }
}

void Taps::enrol(const TapOrder& order, Time now) {
  // Those that were killed must not keep others out.
  if (recorders_.size() == kMostRecorders) forget_silent(now - std::chrono::seconds(10));
  if (recorders_.size() == kMostRecorders)
    throw Error(fmt::format("{} others are recording already", kMostRecorders));
  for (Tap& tap : taps_) {
    const std::lock_guard lock(tap.mutex_);
    tap.queues_.push_back({order.recorder, order.last_hash, kRoomForEach / taps_.size()});
    tap.is_on_ = true;
  }
}

TapReply Taps::fetch(const TapOrder& order, Time now) {
  TapReply reply{!recorders_.contains(order.recorder), now};
  if (reply.is_start) enrol(order, now);
  recorders_[order.recorder] = now;
  for (Tap& tap : taps_) {
    std::string packed;
    {
      const std::lock_guard lock(tap.mutex_);
      Tap::Queue& queue = *std::ranges::find(tap.queues_, order.recorder, &Tap::Queue::recorder);
      packed.swap(queue.packed);
      queue.packed.reserve(packed.size() + packed.size() / 8);
      reply.lost += std::exchange(queue.lost, 0);
    }
    reply.packed = reply.packed.empty() ? std::move(packed) : std::move(reply.packed) + packed;
  }
  if (order.is_last) forget(order.recorder);
  return reply;
}

void Taps::forget(std::uint64_t recorder) {
  recorders_.erase(recorder);
  for (Tap& tap : taps_) {
    const std::lock_guard lock(tap.mutex_);
    std::erase_if(tap.queues_, [&](const Tap::Queue& queue) { return queue.recorder == recorder; });
    tap.is_on_ = !tap.queues_.empty();
  }
}

bool Taps::forget_silent(Time since) {
  for (const auto& [recorder, fetched] : std::map(recorders_)) {
    if (fetched <= since) forget(recorder);
  }
  return !recorders_.empty();
}

}  // namespace hc::pages
