#include "ee/api/effects.hpp"

#include <fmt/core.h>

#include "base/error.hpp"

namespace hc::ee {

void require_portable(const Value& value) {
  if (value.is_nil() || value.is_portable()) return;
  throw Error(
      fmt::format("a value may take {} bytes and nest {} deep", Value::kMostWeight, Value::kMostDepth));
}

Action& ActionList::add(Action::Kind kind, std::string_view subject, Value value) {
  if (actions_.size() == most_) throw Error(fmt::format("a hook may take {} actions", most_));
  require_portable(value);
  actions_.reserve(4);
  return actions_.emplace_back(Action{kind, std::string(subject), std::move(value)});
}

Action* ActionList::latest(Action::Kind kind, std::string_view subject) {
  const auto found = std::find_if(actions_.rbegin(), actions_.rend(), [&](const Action& action) {
    return action.kind == kind && action.subject == subject;
  });
  return found == actions_.rend() ? nullptr : &*found;
}

std::size_t ActionList::count(Action::Kind kind) const {
  return static_cast<std::size_t>(std::ranges::count(actions_, kind, &Action::kind));
}

}  // namespace hc::ee
