#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "http/fields.hpp"

namespace hc::http {

/// RFC 9111, section 1.2.2. Larger numbers count as this type's largest.
using DeltaSeconds = std::chrono::duration<std::int32_t>;

std::optional<DeltaSeconds> parse_delta_seconds(std::string_view text);

/// A request's Cache-Control (RFC 9111, section 5.2.1; RFC 5861).
struct RequestDirectives {
  std::optional<DeltaSeconds> max_age;
  std::optional<DeltaSeconds> max_stale;
  std::optional<DeltaSeconds> min_fresh;
  std::optional<DeltaSeconds> stale_if_error;
  bool no_cache = false;
  bool no_store = false;
  bool only_if_cached = false;
};

/// A response's directives, as they bind a shared cache (RFC 9111, section 5.2.2; RFC 5861; RFC 8246).
struct ResponseDirectives {
  /// In all four numbers, a malformed value counts as zero, so that the response is stale.
  std::optional<DeltaSeconds> max_age;
  std::optional<DeltaSeconds> s_maxage;
  std::optional<DeltaSeconds> stale_while_revalidate;
  std::optional<DeltaSeconds> stale_if_error;
  /// The names in `private="..."` and `no-cache="..."`, as views of the response's fields.
  std::vector<std::string_view> unshared_fields;
  bool no_store = false;
  bool no_cache = false;
  bool is_private = false;
  bool is_public = false;
  bool must_revalidate = false;
  bool proxy_revalidate = false;
  bool must_understand = false;
  bool immutable = false;
  /// True if the directives came from CDN-Cache-Control, which also overrules Expires.
  bool targeted = false;
};

/// "Pragma: no-cache" counts only if Cache-Control has no directive.
RequestDirectives request_directives(const Fields& fields);
/// From CDN-Cache-Control if that is valid and not empty (RFC 9213), else from Cache-Control.
ResponseDirectives response_directives(const Fields& fields);

}  // namespace hc::http
