// What a hook asks for. Nothing here changes the node: `Runner` carries it out once the hook has returned.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ee/capsule.hpp"
#include "ee/soft_state.hpp"

namespace hc::ee {

/// One change to the node that a hook has asked for.
struct Action {
  enum class Kind : std::uint8_t {
    put,
    count,
    wake,
    hold,
    drop,
    weigh,
    push,
    send,
    broadcast,
    deliver,
    sketch,
    fetch,
    observe
  };

  Kind kind;
  /// A key or a capsule type.
  std::string subject;
  Value value{};
  NodeName to{};
  /// When a value expires, a timer is due, or a capsule leaves.
  Time when{};
  WindowedCount count{Time()};
  std::optional<std::uint32_t> budget{};
  /// For Kind::sketch.
  std::uint32_t amount = 0;
  std::uint64_t period = 0;
  /// For a capsule that Lua code has sent: the line that did so. Otherwise 0.
  int line = 0;
};

/// What a hook has decided about the capsule that it was called for.
struct Verdict {
  bool faulted = false;
  bool store = false;
  bool offer = false;
  bool bypass = false;
  bool discard = false;
  /// The request's next hop is the neighbour `via`.
  bool forward = false;
  /// Leg::detour or Leg::referral, to the node `via`. The view lasts until the node's next such verdict.
  Leg leg = Leg::first;
  std::string_view via;
};

/// The actions of one call of a hook, in the order in which the hook asked for them.
class ActionList {
 public:
  explicit ActionList(std::uint64_t most) : most_(most) {}

  /// Throws Error if the list is full, or the value is too large. The reference lasts until the next `add`.
  Action& add(Action::Kind kind, std::string_view subject, Value value = {});
  /// The last action of this kind for this subject, or null. It lets a hook read its own writes.
  Action* latest(Action::Kind kind, std::string_view subject);
  std::size_t count(Action::Kind kind) const;
  std::span<Action> all() { return actions_; }

 private:
  std::uint64_t most_;
  std::vector<Action> actions_;
};

/// Throws Error for a value that is too large to keep or to send.
void require_portable(const Value& value);

/// No time that a hook names is further off than this, so that none overflows the clock.
inline constexpr Duration kLongestDelay = std::chrono::years(100);
/// At least a millisecond too, which keeps a timer that sets itself again from taking the whole thread.
constexpr Duration bounded_delay(Duration delay) {
  return std::clamp<Duration>(delay, std::chrono::milliseconds(1), kLongestDelay);
}

}  // namespace hc::ee
