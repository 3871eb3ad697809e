#include "http/negotiation.hpp"

#include <algorithm>
#include <optional>
#include <vector>

namespace hc::http {
namespace {

/// "0.80" becomes "0.8" and "0.0" becomes "0". A weight of 1 is the default, and goes.
void shorten_weight(std::string& member) {
  const auto weight = member.rfind(";q=");
  if (weight == std::string::npos || member.find(';', weight + 1) != std::string::npos) return;
  if (member.find('.', weight) != std::string::npos) {
    while (member.ends_with('0')) member.pop_back();
    if (member.ends_with('.')) member.pop_back();
  }
  if (std::string_view(member).substr(weight) == ";q=1") member.resize(weight);
}

std::string_view choice_in(std::string_view member) { return member.substr(0, member.find(';')); }
bool is_refusal(std::string_view member) { return member.ends_with(";q=0"); }
std::string_view usual_name(std::string_view coding) { return same_name(coding, "x-gzip") ? "gzip" : coding; }

/// What the list says of a coding by name, if anything.
std::optional<bool> verdict_on(std::string_view list, std::string_view coding) {
  std::optional<bool> verdict;
  for (const auto member : Members(list)) {
    if (same_name(usual_name(choice_in(member)), usual_name(coding)))
      verdict = verdict.value_or(true) && !is_refusal(member);
  }
  return verdict;
}

bool takes(std::string_view list, std::string_view coding) {
  if (const auto verdict = verdict_on(list, coding)) return *verdict;
  return verdict_on(list, "*").value_or(same_name(coding, "identity"));
}

}  // namespace

std::string normal_preferences(const Fields& request, std::string_view name) {
  // Servers break ties between media types by their order, and a type's parameters may have capitals.
  const bool is_of_types = same_name(name, "Accept");
  std::vector<std::string> members;
  for (const auto given : request.members(name)) {
    std::string& member = members.emplace_back(is_of_types ? std::string(given) : to_lower(given));
    if (member.find('"') != std::string::npos) continue;
    std::erase_if(member, [](char c) { return c == ' ' || c == '\t'; });
    shorten_weight(member);
  }
  if (!is_of_types) std::ranges::sort(members);
  std::string list;
  for (const std::string& member : members) list.append(member).append(",");
  return list;
}

bool is_in_favourite_language(const Fields& response, std::string_view list) {
  std::string_view favourite;
  for (const auto member : Members(list)) {
    if (member != choice_in(member)) continue;
    if (!favourite.empty()) return false;
    favourite = member;
  }
  return !favourite.empty() && same_name(favourite, response.find("Content-Language").value_or(""));
}

std::string coding_class(std::string_view list) {
  std::string taken = std::string(takes(list, "br") ? "br," : "") + (takes(list, "gzip") ? "gzip," : "");
  if (!taken.empty()) return taken;
  for (const auto member : Members(list)) {
    if (!is_refusal(member) && choice_in(member) != "identity") taken.append(choice_in(member)).append(",");
  }
  return taken;
}

bool suits_codings(const Fields& response, std::string_view fetched_with, std::string_view list) {
  const auto codings = response.members("Content-Encoding");
  if (std::ranges::all_of(codings, [](auto coding) { return same_name(coding, "identity"); }))
    return takes(list, "identity") && coding_class(list) == coding_class(fetched_with);
  // The server is given one chance to do better than gzip.
  const bool offers_more = takes(list, "br") && !takes(fetched_with, "br");
  return !offers_more && std::ranges::all_of(codings, [&](auto coding) { return takes(list, coding); });
}

}  // namespace hc::http
