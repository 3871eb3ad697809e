#include "ee/api/capsule_api.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "ee/api/overlay_api.hpp"

namespace hc::ee {

std::string CapsuleApi::content_type() const {
  const std::string_view value =
      event_.fields != nullptr ? event_.fields->find("Content-Type").value_or("") : "";
  return http::to_lower(http::trim(value.substr(0, value.find(';'))));
}

void CapsuleApi::store() {
  require_heuristic_in(Hook::data, "store works in on_data; elsewhere use hold");
  verdict_.store = true;
}

void CapsuleApi::offer() {
  require_heuristic_in(Hook::data, "offer works in on_data");
  verdict_.offer = true;
}

void CapsuleApi::bypass() {
  require_heuristic_in(Hook::request, "bypass works in on_request");
  verdict_.bypass = true;
}

void CapsuleApi::forward(std::string_view neighbour) {
  require_heuristic_in(Hook::request, "forward works in on_request");
  require_neighbour(context_, neighbour);
  // A replica's next hop is the server, so one hop to another replica is a detour.
  if (context_.is_replica) return detour(neighbour);
  if (!event_.may_turn_aside) return;
  verdict_.forward = true;
  verdict_.leg = Leg::first;
  verdict_.via = via_ = neighbour;
}

void CapsuleApi::turn_aside(Leg leg, std::string_view node) {
  require_heuristic_in(Hook::request, "detour and refer work in on_request");
  if (!event_.may_turn_aside && (leg != Leg::referral || !event_.may_refer)) return;
  verdict_.forward = false;
  verdict_.leg = leg;
  verdict_.via = via_ = node;
}

void CapsuleApi::discard() {
  if (event_.hook != Hook::capsule) throw Error("only a program's own capsules can be discarded");
  verdict_.discard = true;
}

void CapsuleApi::set_notes(Value notes) {
  require_portable(notes);
  notes_ = std::move(notes);
}

void CapsuleApi::send(std::string_view type, std::string_view to, Value notes, SendOptions options) {
  require_capsule_type(type);
  if (to.empty()) throw Error("send needs the name of a node");
  Action& action = actions_.add(Action::Kind::send, type, std::move(notes));
  action.to = to;
  action.when = context_.clock.now() + std::min(options.after, kLongestDelay);
  action.budget = options.budget;
}

void CapsuleApi::broadcast(std::string_view type, Value notes) {
  require_capsule_type(type);
  actions_.add(Action::Kind::broadcast, type, std::move(notes));
}

void CapsuleApi::require_heuristic_in(Hook hook, const char* otherwise) const {
  require_heuristic(instance_.standing);
  if (event_.hook != hook) throw Error(otherwise);
}

void CapsuleApi::require_capsule_type(std::string_view type) const {
  if (!instance_.has_capsule_type(type))
    throw Error(fmt::format("the program has no capsule type '{}'", type));
}

}  // namespace hc::ee
