#include "ee/api/hook_account.hpp"

#include <fmt/format.h>

#include <array>

#include "ee/hook_names.hpp"

namespace hc::ee {

std::string account_of(const Event& event, const Verdict& verdict, std::span<const Action> actions) {
  // In the order of Action::Kind.
  constexpr std::array kActions{"put",  "tally",     "wake",    "hold",   "drop",  "weigh",  "push",
                                "send", "broadcast", "deliver", "sketch", "fetch", "observe"};
  std::vector<std::string> deeds;
  if (verdict.store) deeds.emplace_back("store");
  if (verdict.offer) deeds.emplace_back("offer");
  if (verdict.bypass) deeds.emplace_back("bypass");
  if (verdict.forward) deeds.push_back("forward to " + std::string(verdict.via));
  if (verdict.leg != Leg::first)
    deeds.push_back((verdict.leg == Leg::detour ? "detour to " : "refer to ") + std::string(verdict.via));
  for (const Action& action : actions) {
    std::string& deed = deeds.emplace_back(kActions.at(static_cast<std::size_t>(action.kind)));
    if (action.subject != event.key && !action.subject.empty()) deed += " " + action.subject;
    if (!action.value.is_nil()) deed += " " + action.value.to_text();
  }
  return fmt::format("{}{}{}: {}", name_of(event.hook), event.from.empty() ? "" : " from ", event.from,
                     deeds.empty() ? "does nothing" : fmt::to_string(fmt::join(deeds, ", ")));
}

}  // namespace hc::ee
