// What a shared cache may keep (RFC 9111, section 3).
#pragma once

#include <cstdint>
#include <string_view>

#include "http/message.hpp"

namespace hc::http {

/// `yes`, or the reason why a response may not be stored.
enum class Storable : std::uint8_t {
  yes,
  method,
  /// Not the whole page, an answer to a precondition, or not cacheable without an explicit lifetime.
  status,
  request_no_store,
  response_no_store,
  is_private,
  authorization,
  varies_on_anything,
  /// The response is never fresh, and has no validator.
  never_reusable,
  /// The response sets a cookie and has no lifetime from the server, so its body may well be one client's.
  sets_cookie,
  /// The site's rules keep the request or the response out of caches.
  passed,
};

Storable judge_storage(const Request& request, const Response& response);
/// The 200 that a plain GET would bring, as far as a 206, a 304 or the answer to HEAD shows it. Null for any
/// other response, and for one that shows that the page cannot be stored.
ResponsePtr storable_page_behind(const Request& request, const Response& response);
/// The part of `judge_storage` that holds whatever the method and status: whether other clients may have the
/// response.
Storable judge_sharing(const RequestTerms& request, const ResponseTerms& response);

bool is_cacheable_by_default(unsigned status);
/// Whether RFC 9110 defines a status, which must-understand asks.
bool is_understood(unsigned status);

/// Whether a field is for the first recipient alone: Set-Cookie, Authentication-Info, or one that private or
/// no-cache names.
bool is_personal(std::string_view name, const ResponseDirectives& directives);
/// The response as any client but the first may see it.
ResponsePtr without_personal_fields(const ResponsePtr& response);

}  // namespace hc::http
