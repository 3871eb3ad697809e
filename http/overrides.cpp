#include "http/overrides.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "http/freshness.hpp"

namespace hc::http {

void Overrides::apply_to(ResponseTerms& given) const {
  given.is_passed = is_passed;
  if (is_shared) given.no_store = given.is_private = given.sets_cookie_without_lifetime = false;
  if (lifetime) {
    given.lifetime = lifetime;
    given.explicit_lifetime = given.cacheable_status = true;
    given.no_cache = false;
  }
  if (!stale_while_revalidate && !stale_if_error) return;
  given.stale_while_revalidate = stale_while_revalidate.value_or(given.stale_while_revalidate);
  given.stale_if_error = stale_if_error.value_or(given.stale_if_error);
  given.never_stale |= stale_if_error == DeltaSeconds(0);
  // The server's must-revalidate still keeps a client's max-stale from counting.
  given.must_revalidate = false;
  if (!given.lifetime) given.lifetime = Duration(0);
}

std::string Overrides::text() const {
  std::string text = fmt::format("rules={}", rules);
  if (lifetime) text += fmt::format(", microseconds={}", lifetime->count());
  if (stale_while_revalidate)
    text += fmt::format(", stale-while-revalidate={}", stale_while_revalidate->count());
  if (stale_if_error) text += fmt::format(", stale-if-error={}", stale_if_error->count());
  return text.append(is_shared ? ", shared" : "").append(is_passed ? ", passed" : "");
}

Overrides read_overrides(const Fields& response) {
  Overrides overrides;
  for (const std::string_view member : response.members(kOverridesField)) {
    const std::string_view name = member.substr(0, member.find('='));
    const std::string_view value = member.substr(std::min(name.size() + 1, member.size()));
    const std::uint64_t number = parse_digits(value).value_or(0);
    if (name == "rules") overrides.rules = number;
    if (name == "microseconds")
      overrides.lifetime = Duration(std::min(number, static_cast<std::uint64_t>(kForever.count())));
    if (name == "stale-while-revalidate") overrides.stale_while_revalidate = parse_delta_seconds(value);
    if (name == "stale-if-error") overrides.stale_if_error = parse_delta_seconds(value);
    overrides.is_shared |= name == "shared";
    overrides.is_passed |= name == "passed";
  }
  return overrides;
}

}  // namespace hc::http
