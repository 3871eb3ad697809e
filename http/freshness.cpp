#include "http/freshness.hpp"

#include <algorithm>

namespace hc::http {

std::optional<Duration> explicit_lifetime(const Fields& fields, const ResponseDirectives& directives) {
  if (directives.s_maxage) return *directives.s_maxage;
  if (directives.max_age) return *directives.max_age;
  if (directives.targeted || !fields.has("Expires")) return std::nullopt;
  const auto expires = date_field(fields, "Expires");
  const auto date = date_field(fields, "Date");
  if (!expires || !date) return Duration(0);
  return std::clamp<Duration>(*expires - *date, Duration(0), DeltaSeconds::max());
}

std::optional<Duration> inferred_lifetime(const Fields& fields) {
  const auto modified = date_field(fields, "Last-Modified");
  const auto date = date_field(fields, "Date");
  if (!modified || !date) return std::nullopt;
  return std::clamp<Duration>((*date - *modified) / 10, Duration(0), kLongestInferredLifetime);
}

Duration initial_age(const Fields& fields, Duration delay) {
  auto ages = fields.find("Age").value_or("");
  const auto first = take_member(ages);
  // Age has no parameters, but it is safer to believe a number that comes with some than to ignore it.
  const Duration stated = parse_delta_seconds(first.substr(0, first.find(';'))).value_or(DeltaSeconds(0));
  return std::min<Duration>(stated + delay, DeltaSeconds::max());
}

Reuse judge_reuse(const RequestTerms& request, const ResponseTerms& stored, Duration age) {
  const RequestDirectives& asked = request.directives;
  if (!stored.lifetime || stored.no_cache || asked.no_cache) return Reuse::validate;
  const Duration left = *stored.lifetime - age;
  const bool fresh = left > Duration(0);

  // A reload sends max-age=0, which is what immutable is there to spare (RFC 8246, section 2).
  const bool too_old = asked.max_age && (age > *asked.max_age || *asked.max_age == DeltaSeconds(0));
  if (too_old && !(fresh && stored.immutable)) return Reuse::validate;
  if (asked.min_fresh && left < *asked.min_fresh) return Reuse::validate;
  if (fresh) return Reuse::fresh;

  if (stored.must_revalidate) return Reuse::validate;
  if (asked.max_stale && -left > *asked.max_stale) return Reuse::validate;
  if (asked.max_stale && !stored.never_stale) return Reuse::stale_accepted;
  // A client that limits the age wants nothing stale (RFC 9111, section 5.2.1.1).
  if (!asked.max_age && -left < stored.stale_while_revalidate) return Reuse::stale_while_revalidating;
  return Reuse::validate;
}

bool may_replace_error(const RequestTerms& request, const ResponseTerms& stored, Duration age,
                       UpstreamError error) {
  const RequestDirectives& asked = request.directives;
  if (!stored.lifetime || stored.no_cache || asked.no_cache) return false;
  const Duration staleness = age - *stored.lifetime;
  // What s-maxage only implies gives way to the server's own stale-if-error, and to nothing else.
  const bool is_forbidden =
      stored.must_revalidate || (stored.never_stale && staleness >= stored.stale_if_error);
  if (is_forbidden && staleness >= Duration(0)) return false;

  const DeltaSeconds allowed = asked.stale_if_error.value_or(stored.stale_if_error);
  if (asked.stale_if_error || allowed > DeltaSeconds(0)) return staleness <= allowed;
  return error == UpstreamError::unreachable && !asked.max_age && !asked.min_fresh && !asked.max_stale;
}

}  // namespace hc::http
