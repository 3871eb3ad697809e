#include "http/vary.hpp"

#include <algorithm>
#include <vector>

#include "http/compression.hpp"
#include "http/negotiation.hpp"

namespace hc::http {
namespace {

constexpr std::string_view kAcceptEncoding = "accept-encoding";

/// Adds the name alone for a field that is absent, and otherwise "name:value". The name is in lower case.
void append_line(std::string& out, const Fields& request, std::string_view name) {
  out += name;
  const std::size_t bare = out.size();
  const bool has_preferences =
      is_one_of(name, {"Accept", "Accept-Language", "Accept-Encoding", "Accept-Charset"});
  // In these a comma is part of the value.
  const bool is_list = !is_one_of(name, {"Cookie", "Authorization", "User-Agent", "Referer"});
  for (auto [other, value] : request) {
    if (!same_name(other, name)) continue;
    if (out.size() == bare) out += ':';
    if (has_preferences) {
      out += normal_preferences(request, name);
      return;
    }
    if (!is_list) out.append(value) += '\r';
    while (is_list && !value.empty()) {
      if (const auto member = take_member(value); !member.empty()) out.append(member) += ',';
    }
  }
}

/// The same for choosing among the variants of a page. Where the overlay chooses their coding, a request that
/// needs the server's own bytes counts as one that takes no coding.
void append_line(std::string& out, const Fields& request, std::string_view name, const Response& page) {
  if (name == kAcceptEncoding && is_coded_by_overlay(page) && needs_servers_bytes(request)) {
    out += name;
  } else {
    append_line(out, request, name);
  }
}

std::string_view take_line(std::string_view& selector) {
  const auto line = selector.substr(0, selector.find('\n'));
  selector.remove_prefix(std::min(line.size() + 1, selector.size()));
  return line;
}

std::string_view name_in(std::string_view line) { return line.substr(0, line.find(':')); }
std::string_view value_in(std::string_view line) {
  return line.substr(std::min(name_in(line).size() + 1, line.size()));
}

/// Whether the response suits a request whose line for a field is not the one that it was fetched with.
bool suits_anyway(const Response& response, std::string_view fetched_with, std::string_view wanted) {
  if (name_in(wanted) == kAcceptEncoding)
    return suits_codings(response.fields, value_in(fetched_with), value_in(wanted));
  return name_in(wanted) == "accept-language" && is_in_favourite_language(response.fields, value_in(wanted));
}

/// It is asked of every field of a request that passes, so it looks only where a word of the name starts.
bool sounds_like_credential(std::string_view name) {
  const auto has_at = [&](std::size_t at, std::string_view sign) {
    return to_lower(name[at]) == sign.front() && same_name(name.substr(at, sign.size()), sign);
  };
  for (std::size_t at = 0; at < name.size(); ++at) {
    if (at != 0 && name[at - 1] != '-') continue;
    if (has_at(at, "cookie") || has_at(at, "auth") || has_at(at, "session")) return true;
  }
  const auto ends_in = [&](std::string_view sign) {
    return name.size() >= sign.size() && has_at(name.size() - sign.size(), sign);
  };
  return ends_in("token") || ends_in("key");
}

}  // namespace

std::string variant_selector(const Response& response, const Fields& request) {
  return response.terms.varies ? variant_selector(response, vary_list(response), request) : std::string();
}

std::string variant_selector(const Response& response, std::string_view vary, const Fields& request) {
  std::vector<std::string> names;
  for (const auto name : Members(vary)) names.push_back(to_lower(name));
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  std::string selector;
  for (const std::string& name : names) {
    append_line(selector, request, name, response);
    selector += '\n';
  }
  return selector;
}

std::string vary_list(const Response& response) {
  std::string list;
  for (const auto name : response.fields.members("Vary")) list.append(name).append(",");
  return list;
}

std::string vary_list(std::string_view selector) {
  std::string list;
  while (!selector.empty()) list.append(name_in(take_line(selector))).append(",");
  return list;
}

void add_to_vary_list(std::string& list, std::string_view more) {
  for (const auto name : Members(more)) {
    std::string_view rest = list;
    auto listed = take_member(rest);
    while (!listed.empty() && !same_name(listed, name)) listed = take_member(rest);
    if (listed.empty()) list.append(name).append(",");
  }
}

bool variant_matches(const Response& response, std::string_view selector, const Fields& request) {
  if (response.terms.varies_on_anything) return false;
  // Every hit on a site with HTTPS comes here, so the memory is kept.
  thread_local std::string wanted;
  while (!selector.empty()) {
    const auto line = take_line(selector);
    wanted.clear();
    append_line(wanted, request, name_in(line), response);
    if (line != wanted && !suits_anyway(response, line, wanted)) return false;
  }
  return true;
}

bool selects_by(std::string_view selector, bool (*is_wanted)(std::string_view name)) {
  while (!selector.empty()) {
    if (is_wanted(name_in(take_line(selector)))) return true;
  }
  return false;
}

std::string variant_class(std::string_view vary, const Fields& request) {
  const std::string selector = variant_selector({}, vary, request);
  std::string result;
  for (std::string_view rest = selector; !rest.empty();) {
    const auto line = take_line(rest);
    result.append(name_in(line) == kAcceptEncoding ? coding_class(value_in(line)) : line).append("\n");
  }
  return result;
}

std::string credential_fields(const Fields& request) {
  std::string list;
  for (const Field field : request) {
    if (sounds_like_credential(field.name)) list.append(field.name).append(",");
  }
  return list;
}

}  // namespace hc::http
