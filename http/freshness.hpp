// How long a response stays fresh, and when a stored one may answer (RFC 9111, section 4.2; RFC 5861).
#pragma once

#include <cstdint>
#include <optional>

#include "http/date.hpp"
#include "http/message.hpp"

namespace hc::http {

/// A lifetime this long is how HTTP says "for ever".
inline constexpr Duration kForever = DeltaSeconds::max();
inline constexpr Duration kLongestInferredLifetime = std::chrono::hours(24);

/// From s-maxage, max-age, or Expires less Date. An invalid Expires means already expired.
std::optional<Duration> explicit_lifetime(const Fields& fields, const ResponseDirectives& directives);
/// A tenth of the time from Last-Modified to Date, up to kLongestInferredLifetime.
std::optional<Duration> inferred_lifetime(const Fields& fields);
/// The age of a response that arrived `delay` after its request was sent. Date is left out, as section 4.2.3
/// allows, so that a server's slow clock does not make its pages stale.
Duration initial_age(const Fields& fields, Duration delay);

/// Whether a stored response may answer a request as it is, or must first be validated.
enum class Reuse : std::uint8_t {
  fresh,
  /// Stale, within the request's max-stale.
  stale_accepted,
  /// Stale, within stale-while-revalidate: it answers now, and is renewed in the background.
  stale_while_revalidating,
  validate,
};

Reuse judge_reuse(const RequestTerms& request, const ResponseTerms& stored, Duration age);

enum class UpstreamError : std::uint8_t { unreachable, server_error };

constexpr bool is_server_error(unsigned status) { return status == 500 || (status >= 502 && status <= 504); }
/// Whether a stored response may answer after its validation has failed in this way.
bool may_replace_error(const RequestTerms& request, const ResponseTerms& stored, Duration age,
                       UpstreamError error);

}  // namespace hc::http
