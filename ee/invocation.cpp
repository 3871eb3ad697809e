#include "ee/invocation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/bloom_filter.hpp"
#include "base/error.hpp"

namespace hopcache::ee {
namespace {

// The shortest keeps a timer that sets itself again from taking the whole thread.
constexpr Duration kShortestTime = std::chrono::milliseconds(1);
constexpr Duration kLongestTime = std::chrono::years(100);

Duration bounded(Duration duration) { return std::clamp(duration, kShortestTime, kLongestTime); }

void require_portable(const Value& value) {
  if (value.is_nil() || value.is_portable()) return;
  throw Error(
      fmt::format("a value may take {} bytes and nest {} deep", Value::kMostWeight, Value::kMostDepth));
}

}  // namespace

std::vector<std::string_view> Invocation::neighbours() const {
  std::vector<std::string_view> names;
  for (const auto& [name, face] : context_.faces.neighbours()) names.emplace_back(name);
  return names;
}

std::string_view Invocation::origin() const {
  const Way* way = event_.site.empty() ? nullptr : context_.way_to(event_.site);
  return way != nullptr ? way->site.origin : std::string_view();
}

std::optional<Route> Invocation::route_to(std::string_view node) const {
  const Way* way = event_.site.empty() ? nullptr : context_.way_to(event_.site);
  return way != nullptr && way->site.origin == node ? way->route : context_.routes.route_to(node);
}

void Invocation::store() {
  require_heuristic();
  if (event_.hook != Hook::data) throw Error("store works in on_data; elsewhere use hold");
  verdict_.store = true;
}

void Invocation::offer() {
  require_heuristic();
  if (event_.hook != Hook::data) throw Error("offer works in on_data");
  verdict_.offer = true;
}

void Invocation::turn_aside(Leg leg, std::string_view node) {
  require_heuristic();
  if (event_.hook != Hook::request) throw Error("detour and refer work in on_request");
  if (!event_.may_turn_aside) return;
  verdict_.leg = leg;
  verdict_.via = node;
}

std::string Invocation::bloom_filter(std::size_t bits, unsigned hashes) const {
  constexpr std::size_t kMostBits = 500'000;  // with a few more notes, it fits in a capsule
  if (bits < 8 || bits > kMostBits || hashes < 1 || hashes > bloom::kMostHashes)
    throw Error(fmt::format("a filter has 8 to {} bits, and 1 to {} hashes", kMostBits, bloom::kMostHashes));
  return holdings().bloom_filter(event_.site, bits, hashes);
}

void Invocation::weigh(std::string_view key, double weight) {
  if (std::isnan(weight)) throw Error("a weight must be a number");
  record_for_page(Action::Kind::weigh, key, {weight});
}

void Invocation::bypass() {
  require_heuristic();
  if (event_.hook != Hook::request) throw Error("bypass works in on_request");
  verdict_.bypass = true;
}

void Invocation::push(std::string_view key, Value notes) {
  record_for_page(Action::Kind::push, key, std::move(notes));
}

void Invocation::wake(std::string_view key, Duration delay) {
  if (!instance_.calls(Hook::timer)) throw Error("wake needs an on_timer hook");
  record_for_page(Action::Kind::wake, key).when = now() + bounded(delay);
}

Value Invocation::get(std::string_view key) {
  const Action* written = recorded(Action::Kind::put, key);
  return written != nullptr ? written->value : instance_.state.get(key, now());
}

void Invocation::put(std::string_view key, Value value, Duration lifetime) {
  record(Action::Kind::put, key, std::move(value)).when = now() + bounded(lifetime);
}

Tally Invocation::tally(std::string_view key, double amount, Duration window) {
  if (!std::isfinite(amount)) throw Error("tally needs a finite amount");
  const Time time = now();
  Action* action = recorded(Action::Kind::count, key);
  WindowedCount count = action != nullptr ? action->count : instance_.state.count(key, time);
  const Tally result = count.add(amount, time, bounded(window));
  if (amount != 0) (action != nullptr ? *action : record(Action::Kind::count, key)).count = count;
  return result;
}

void Invocation::set_notes(Value notes) {
  require_portable(notes);
  notes_ = std::move(notes);
}

void Invocation::send(std::string_view type, std::string_view to, Value notes, SendOptions options) {
  require_capsule_type(type);
  if (to.empty()) throw Error("send needs the name of a node");
  Action& action = record(Action::Kind::send, type, std::move(notes));
  action.to = to;
  action.when = now() + std::min(options.after, kLongestTime);
  action.budget = options.budget;
}

void Invocation::broadcast(std::string_view type, Value notes) {
  require_capsule_type(type);
  record(Action::Kind::broadcast, type, std::move(notes));
}

void Invocation::discard() {
  if (event_.hook != Hook::capsule) throw Error("only a program's own capsules can be discarded");
  verdict_.discard = true;
}

void Invocation::require_heuristic() const {
  if (instance_.standing != Standing::heuristic) {
    throw Error("only an activated heuristic may touch pages or set timers");
  }
}

void Invocation::require_capsule_type(std::string_view type) const {
  if (!instance_.has_capsule_type(type))
    throw Error(fmt::format("the program has no capsule type '{}'", type));
}

const PageAccess& Invocation::holdings() const {
  require_heuristic();
  return pages_;
}

Action& Invocation::record(Action::Kind kind, std::string_view subject, Value value) {
  if (actions_.size() == kMostActions) throw Error(fmt::format("a hook may take {} actions", kMostActions));
  require_portable(value);
  actions_.reserve(4);
  return actions_.emplace_back(Action{kind, std::string(subject), std::move(value)});
}

Action& Invocation::record_for_page(Action::Kind kind, std::string_view key, Value value) {
  require_heuristic();
  return record(kind, key, std::move(value));
}

Action* Invocation::recorded(Action::Kind kind, std::string_view subject) {
  const auto found = std::find_if(actions_.rbegin(), actions_.rend(), [&](const Action& action) {
    return action.kind == kind && action.subject == subject;
  });
  return found == actions_.rend() ? nullptr : &*found;
}

}  // namespace hopcache::ee
