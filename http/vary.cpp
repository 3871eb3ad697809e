#include "http/vary.hpp"

#include <algorithm>
#include <vector>

namespace hopcache::http {
namespace {

/// The members of a field whose syntax makes case and spaces irrelevant.
std::vector<std::string> folded_members(const Fields& request, std::string_view name) {
  std::vector<std::string> members;
  for (const auto member : request.members(name)) {
    members.push_back(to_lower(member));
    std::erase_if(members.back(), [](char c) { return c == ' ' || c == '\t'; });
  }
  return members;
}

/// The one language that the request ranks above all others, if there is one.
std::string favourite_language(const Fields& request) {
  std::string favourite;
  int favourites = 0;
  for (const std::string& member : folded_members(request, "Accept-Language")) {
    const auto weight = member.find(';');
    if (weight == std::string::npos || member.compare(weight, 4, ";q=1") == 0) {
      favourite = member.substr(0, weight);
      ++favourites;
    }
  }
  return favourites == 1 ? favourite : std::string();
}

std::string selector_line(const Fields& request, std::string_view name) {
  std::string out = to_lower(name);
  if (!request.has(name)) return out;
  out += ':';
  if (is_one_of(name, {"Accept-Language", "Accept-Encoding", "Accept-Charset"})) {
    auto members = folded_members(request, name);
    std::ranges::sort(members);  // weights rank them, not their order
    for (const auto& member : members) out.append(member).append(",");
  } else if (is_one_of(name, {"Cookie", "Authorization", "User-Agent", "Referer"})) {
    for (const Field field : request) {  // these are not lists, so a comma is part of the value
      if (same_name(field.name, name)) out.append(field.value).append("\r");
    }
  } else {
    for (const auto member : request.members(name)) out.append(member).append(",");
  }
  return out;
}

/// Whoever ranks first the language that a response is in may have it, whatever else they accept.
bool is_in_favourite_language(const Response& response, const Fields& request) {
  const std::string favourite = favourite_language(request);
  return !favourite.empty() && same_name(favourite, response.fields.find("Content-Language").value_or(""));
}

}  // namespace

std::string variant_selector(const Response& response, const Fields& request) {
  return response.rules.varies ? variant_selector(vary_list(response), request) : std::string();
}

std::string variant_selector(std::string_view vary, const Fields& request) {
  std::string selector;
  for (auto name = take_member(vary); !name.empty(); name = take_member(vary)) {
    selector += selector_line(request, name) + '\n';
  }
  return selector;
}

std::string vary_list(const Response& response) {
  std::string list;
  for (const auto name : response.fields.members("Vary")) list.append(name).append(",");
  return list;
}

bool variant_matches(const Response& response, std::string_view selector, const Fields& request) {
  if (!response.rules.varies) return true;
  if (response.rules.varies_on_anything) return false;
  for (const auto name : response.fields.members("Vary")) {
    const auto line = selector.substr(0, selector.find('\n'));
    selector.remove_prefix(std::min(line.size() + 1, selector.size()));
    if (same_name(name, "Accept-Language") && is_in_favourite_language(response, request)) continue;
    if (line != selector_line(request, name)) return false;
  }
  return true;
}

}  // namespace hopcache::http
