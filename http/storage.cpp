#include "http/storage.hpp"

#include <algorithm>
#include <array>

#include "http/slice.hpp"
#include "http/target.hpp"

namespace hc::http {
namespace {

/// A response to POST that says it is the page itself serves later GETs (RFC 9110, section 9.3.3).
[[gnu::cold]] bool stands_for_get(const Request& request, const Response& response) {
  if (request.method != "POST" || response.status != 200 || !response.terms.explicit_lifetime) return false;
  const auto location = response.fields.find("Content-Location");
  return location && resolve_on_host(request, *location) == request.key;
}

bool can_be_reused(const ResponseTerms& terms) {
  if (terms.has_validator) return true;
  return terms.lifetime && !terms.no_cache &&
         *terms.lifetime + terms.stale_while_revalidate + terms.stale_if_error > Duration(0);
}

}  // namespace

Storable judge_storage(const Request& request, const Response& response) {
  if (!request.is_get() && !stands_for_get(request, response)) return Storable::method;
  if (request.passes()) return Storable::passed;
  const unsigned status = response.status;
  // These say more of the request than of the page; RFC 6585 forbids storing the last four.
  constexpr std::array kNeverStored{206U, 304U, 412U, 416U, 428U, 429U, 431U, 511U};
  if (request.slice ? !is_slice_for(request, response)
                    : status != 200 && (status < 200 || std::ranges::count(kNeverStored, status) != 0))
    return Storable::status;
  if (request.terms.ranged && is_mislabelled_part(request, response)) return Storable::status;
  if (const auto sharing = judge_sharing(request.terms, response.terms); sharing != Storable::yes) {
    return sharing;
  }
  if (!response.terms.cacheable_status) return Storable::status;
  return can_be_reused(response.terms) ? Storable::yes : Storable::never_reusable;
}

ResponsePtr storable_page_behind(const Request& request, const Response& response) {
  const unsigned status = response.status;
  const bool shows_page = request.is_get() ? status == 206 || status == 304
                                           : request.is_head() && (status == 200 || status == 304);
  if (!shows_page || request.slice || judge_sharing(request.terms, response.terms) != Storable::yes)
    return nullptr;
  ResponsePtr page =
      make_response(200, "OK", response.fields, status == 206 ? whole_length(response) : response.length);
  // A 304 need not repeat its page's validator, but shows that there is one.
  return status == 304 || can_be_reused(page->terms) ? page : nullptr;
}

Storable judge_sharing(const RequestTerms& request, const ResponseTerms& response) {
  if (response.is_passed) return Storable::passed;
  if (request.directives.no_store) return Storable::request_no_store;
  if (response.no_store) return Storable::response_no_store;
  if (response.is_private) return Storable::is_private;
  if (request.authorized && !response.shared_despite_authorization) return Storable::authorization;
  if (response.sets_cookie_without_lifetime) return Storable::sets_cookie;
  return response.varies_on_anything ? Storable::varies_on_anything : Storable::yes;
}

bool is_cacheable_by_default(unsigned status) {
  constexpr std::array kStatuses{200U, 203U, 204U, 206U, 300U, 301U, 308U, 404U, 405U, 410U, 414U, 501U};
  return std::ranges::binary_search(kStatuses, status);
}

bool is_understood(unsigned status) {
  const auto within = [status](unsigned first, unsigned last) { return status >= first && status <= last; };
  return within(200, 206) || within(300, 304) || within(307, 308) || within(400, 417) || within(421, 422) ||
         status == 426 || within(500, 505);
}

bool is_personal(std::string_view name, const ResponseDirectives& directives) {
  return same_name(name, "Set-Cookie") || same_name(name, "Authentication-Info") ||
         is_one_of(name, directives.unshared_fields);
}

ResponsePtr without_personal_fields(const ResponsePtr& response) {
  if (!response->terms.has_personal_fields) return response;
  const ResponseDirectives directives = response_directives(response->fields);
  auto shared = std::make_shared<Response>(*response);
  shared->fields = response->fields.filtered([&](auto name) { return !is_personal(name, directives); });
  shared->terms.has_personal_fields = false;
  return shared;
}

}  // namespace hc::http
