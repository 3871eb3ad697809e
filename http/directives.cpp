#include "http/directives.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "http/structured.hpp"

namespace hc::http {
namespace {

struct Directive {
  std::string_view name;
  std::optional<std::string_view> argument;
};

std::string_view unquoted(std::string_view text) {
  const bool quoted = text.size() >= 2 && text.front() == '"' && text.back() == '"';
  return quoted ? text.substr(1, text.size() - 2) : text;
}

Directive split(std::string_view member) {
  const auto equals = member.find('=');
  if (equals == std::string_view::npos) return {member, std::nullopt};
  return {trim(member.substr(0, equals)), unquoted(trim(member.substr(equals + 1)))};
}

/// The first of a repeated directive counts (RFC 9111, section 4.2.1).
void set_once(std::optional<DeltaSeconds>& slot, const Directive& directive) {
  if (!slot) slot = parse_delta_seconds(directive.argument.value_or("")).value_or(DeltaSeconds(0));
}

constexpr std::array<std::pair<std::string_view, std::optional<DeltaSeconds> ResponseDirectives::*>, 4>
    kNumbers{{
        {"max-age", &ResponseDirectives::max_age},
        {"s-maxage", &ResponseDirectives::s_maxage},
        {"stale-while-revalidate", &ResponseDirectives::stale_while_revalidate},
        {"stale-if-error", &ResponseDirectives::stale_if_error},
    }};
constexpr std::array<std::pair<std::string_view, bool ResponseDirectives::*>, 8> kFlags{{
    {"no-store", &ResponseDirectives::no_store},
    {"no-cache", &ResponseDirectives::no_cache},
    {"private", &ResponseDirectives::is_private},
    {"public", &ResponseDirectives::is_public},
    {"must-revalidate", &ResponseDirectives::must_revalidate},
    {"proxy-revalidate", &ResponseDirectives::proxy_revalidate},
    {"must-understand", &ResponseDirectives::must_understand},
    {"immutable", &ResponseDirectives::immutable},
}};

void apply(ResponseDirectives& result, const Directive& directive) {
  if (directive.argument && is_one_of(directive.name, {"private", "no-cache"})) {
    const auto names = *directive.argument;
    bool well_formed = !trim(names).empty();
    for (const auto name : Members(names)) {
      result.unshared_fields.push_back(name);
      well_formed = well_formed && is_token(name);
    }
    if (well_formed) return;
  }
  for (const auto& [name, number] : kNumbers) {
    if (same_name(directive.name, name)) set_once(result.*number, directive);
  }
  for (const auto& [name, flag] : kFlags) {
    if (same_name(directive.name, name)) result.*flag = true;
  }
}

std::optional<ResponseDirectives> targeted_directives(const Fields& fields) {
  const auto dictionary = parse_dictionary(fields, "CDN-Cache-Control");
  if (!dictionary || dictionary->empty()) return std::nullopt;
  ResponseDirectives result;
  result.targeted = true;
  for (const DictionaryMember& member : *dictionary) {
    const bool wants_number = std::ranges::any_of(kNumbers, [&](auto& n) { return n.first == member.key; });
    if (wants_number && !parse_digits(member.value)) return std::nullopt;
    if (member.value == "?0") continue;
    apply(result, {member.key, member.value == "?1" ? std::nullopt : std::optional(unquoted(member.value))});
  }
  return result;
}

}  // namespace

std::optional<DeltaSeconds> parse_delta_seconds(std::string_view text) {
  const auto value = parse_digits(text);
  if (!value) return std::nullopt;
  return DeltaSeconds(std::min<std::uint64_t>(*value, DeltaSeconds::max().count()));
}

RequestDirectives request_directives(const Fields& fields) {
  RequestDirectives result;
  const auto members = fields.members("Cache-Control");
  if (members.empty()) result.no_cache = fields.has_member("Pragma", "no-cache");
  for (const auto member : members) {
    const Directive directive = split(member);
    const auto is = [&](std::string_view name) { return same_name(directive.name, name); };
    if (is("max-age")) set_once(result.max_age, directive);
    if (is("min-fresh")) set_once(result.min_fresh, directive);
    if (is("stale-if-error")) set_once(result.stale_if_error, directive);
    if (is("max-stale") && !directive.argument) result.max_stale = DeltaSeconds::max();
    if (is("max-stale")) set_once(result.max_stale, directive);
    if (is("no-cache")) result.no_cache = true;
    if (is("no-store")) result.no_store = true;
    if (is("only-if-cached")) result.only_if_cached = true;
  }
  return result;
}

ResponseDirectives response_directives(const Fields& fields) {
  ResponseDirectives result;
  bool has_targeted = false;
  for (const auto [name, value] : fields) {
    has_targeted |= same_name(name, "CDN-Cache-Control");
    if (!same_name(name, "Cache-Control")) continue;
    for (const auto member : Members(value)) apply(result, split(member));
  }
  auto targeted = has_targeted ? targeted_directives(fields) : std::nullopt;
  return targeted ? std::move(*targeted) : std::move(result);
}

}  // namespace hc::http
