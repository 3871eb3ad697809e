#include "ee/invocation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/bloom_filter.hpp"
#include "base/error.hpp"
#include "http/slice.hpp"
#include "http/target.hpp"

namespace hc::ee {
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
  verdict_.via = via_ = node;
}

std::string Invocation::bloom_filter(std::size_t bits, unsigned hashes) const {
  constexpr std::size_t kMostBits = 500'000;  // with a few more notes, it fits in a capsule
  if (bits < 8 || bits > kMostBits || hashes < 1 || hashes > bloom::kMostHashes)
    throw Error(fmt::format("a filter has 8 to {} bits, and 1 to {} hashes", kMostBits, bloom::kMostHashes));
  return cache().bloom_filter(event_.site, bits, hashes);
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

// Not an action, since what a hook printed before it failed is what its author most needs to see.
void Invocation::log(std::string_view message) { context_.counters.print(instance_.name, message); }

unsigned Invocation::sketch(std::string_view key, std::uint32_t amount, std::uint32_t period) {
  constexpr std::size_t kFewestPages = 100;
  Action* action = recorded(Action::Kind::sketch, key);
  if (amount != 0) {
    if (action == nullptr) action = &record(Action::Kind::sketch, key);
    action->amount += std::min(amount, UINT32_MAX - action->amount);
    action->period = period != 0 ? period : 10 * std::max(pages_.objects(), kFewestPages);
  }
  const std::uint64_t pending = action != nullptr ? action->amount : 0;
  const std::uint64_t count = instance_.state.sketch().estimate(quick_hash(key)) + pending;
  return static_cast<unsigned>(std::min<std::uint64_t>(count, CountMin::kMostCount));
}

std::string Invocation::content_type() const {
  const std::string_view value =
      event_.fields != nullptr ? event_.fields->find("Content-Type").value_or("") : "";
  return http::to_lower(http::trim(value.substr(0, value.find(';'))));
}

bool Invocation::fetch(std::string_view key) {
  const Way* way = event_.site.empty() ? nullptr : context_.way_to(event_.site);
  if (way == nullptr || http::split_key(key).second) return false;
  const bool has_host = event_.hook != Hook::timer && !event_.key.empty();
  const std::string_view own_host =
      has_host ? event_.key.substr(0, event_.key.find('/')) : way->site.canonical_host;
  const std::string whole = std::string(key.starts_with('/') ? own_host : "").append(key);
  const std::string host = whole.substr(0, whole.find('/'));
  way = http::is_authority(host) ? context_.way_to(host) : nullptr;
  if (way == nullptr || way->site.name != event_.site || !http::is_target(whole.substr(host.size()))) {
    throw Error(fmt::format("fetch needs a path or a key of this site, such as '{}/page', and not '{}'",
                            event_.key.substr(0, event_.key.find('/')), key));
  }
  if (cache().capacity() == 0 || pages_.holds(whole) || recorded(Action::Kind::fetch, whole) != nullptr)
    return false;
  const auto asked =
      static_cast<std::uint64_t>(std::ranges::count(actions_, Action::Kind::fetch, &Action::kind));
  if (asked >= pages_.fetch_budget()) {
    context_.counters.report(Counter::prefetches_refused, whole);
    return false;
  }
  record(Action::Kind::fetch, whole);
  return true;
}

void Invocation::note(std::string_view text) {
  if (instance_.add_note(text)) context_.counters.report(Counter::program_notes, text);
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

const PageAccess& Invocation::cache() const {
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

}  // namespace hc::ee
