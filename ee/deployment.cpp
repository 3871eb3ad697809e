#include "ee/deployment.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "http/fields.hpp"

namespace hc::ee {
namespace {

constexpr std::string_view kRulesPrefix = "rules/";

}  // namespace

std::vector<Fingerprint> Assignment::programs() const {
  std::vector<Fingerprint> all;
  all.reserve(heuristics.size() + rules.size());
  for (const auto& [site, program] : heuristics) all.push_back(program);
  for (const auto& [slot, program] : rules) all.push_back(program);
  return all;
}

bool Deployment::is_valid() const {
  return !history.empty() && history.size() <= kMostHistory &&
         std::ranges::all_of(history, [](const Assignment& assignment) {
           return assignment.heuristics.contains("") && assignment.programs().size() <= kMostSites;
         });
}

std::strong_ordering Deployment::operator<=>(const Deployment& other) const {
  if (version != other.version) return version <=> other.version;
  const auto order = std::lexicographical_compare_three_way(
      history.begin(), history.end(), other.history.begin(), other.history.end(),
      [](const Assignment& a, const Assignment& b) { return to_wire(a) <=> to_wire(b); });
  return std::is_neq(order) ? order : signature <=> other.signature;
}

std::string to_wire(const RulesSlot& slot) {
  return fmt::format("{}{}/{}", kRulesPrefix, slot.site, slot.choice);
}

WireAssignment to_wire(const Assignment& assignment) {
  WireAssignment entries = assignment.heuristics;
  for (const auto& [slot, program] : assignment.rules) entries.emplace(to_wire(slot), program);
  return entries;
}

RulesSlot rules_slot_from_wire(std::string_view name) {
  const std::string_view rest = name.substr(name.find('/') + 1);
  RulesSlot slot{std::string(rest.substr(0, rest.rfind('/'))),
                 http::parse_digits(rest.substr(rest.rfind('/') + 1)).value_or(0)};
  if (to_wire(slot) != name) throw Error("rules are loaded under a name that is not rules/SITE/NUMBER");
  return slot;
}

Assignment assignment_from_wire(const WireAssignment& entries) {
  Assignment assignment;
  for (const auto& [name, program] : entries) {
    if (name.starts_with(kRulesPrefix)) {
      assignment.rules.emplace(rules_slot_from_wire(name), program);
    } else {
      assignment.heuristics.emplace(name, program);
    }
  }
  return assignment;
}

}  // namespace hc::ee
