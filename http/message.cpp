#include "http/message.hpp"

#include <algorithm>

#include "http/freshness.hpp"
#include "http/overrides.hpp"
#include "http/slice.hpp"
#include "http/storage.hpp"

namespace hc::http {

RequestTerms request_terms(const Fields& fields) {
  RequestTerms terms;
  bool has_directives = false;
  for (const auto [name, value] : fields) {
    has_directives |= same_name(name, "Cache-Control") || same_name(name, "Pragma");
    terms.authorized |= same_name(name, "Authorization");
    terms.conditional |= same_name(name, "If-None-Match") || same_name(name, "If-Modified-Since");
    terms.ranged |= same_name(name, "Range");
    terms.for_server |= same_name(name, "If-Match") || same_name(name, "If-Unmodified-Since") ||
                        same_name(name, "Upgrade") || same_name(name, "Expect");
  }
  terms.for_server |= terms.authorized && authenticates_connection(fields);
  if (has_directives) terms.directives = request_directives(fields);
  return terms;
}

ResponseTerms response_terms(unsigned status, const Fields& fields) {
  const ResponseDirectives directives = response_directives(fields);
  ResponseTerms terms;
  bool sets_cookie = false;
  bool has_surrogate_control = false;
  for (const auto [name, value] : fields) {
    terms.has_validator |= same_name(name, "ETag") || same_name(name, "Last-Modified");
    terms.has_overlay_fields |= is_overlay_field(name);
    terms.varies |= same_name(name, "Vary");
    terms.has_personal_fields |= is_personal(name, directives);
    sets_cookie |= same_name(name, "Set-Cookie") || same_name(name, "Set-Cookie2");
    has_surrogate_control |= same_name(name, "Surrogate-Control");
  }
  // A member that is no field name, such as one with an open quote, may have swallowed some that are.
  terms.varies_on_anything = terms.varies && std::ranges::any_of(fields.members("Vary"), [](auto name) {
                               return name == "*" || !is_token(name);
                             });

  terms.no_store = directives.must_understand ? !is_understood(status) : directives.no_store;
  // The older way to keep a page out of a CDN. Of its directives only this one is followed.
  terms.no_store |=
      has_surrogate_control && !directives.targeted && fields.has_member("Surrogate-Control", "no-store");
  terms.no_cache = directives.no_cache;
  terms.is_private = directives.is_private;
  terms.immutable = directives.immutable;
  terms.must_revalidate = directives.must_revalidate || directives.proxy_revalidate;
  terms.never_stale =
      terms.must_revalidate || directives.s_maxage || directives.stale_if_error == DeltaSeconds(0);
  terms.shared_despite_authorization =
      directives.is_public || directives.must_revalidate || directives.s_maxage;
  terms.stale_while_revalidate = directives.stale_while_revalidate.value_or(DeltaSeconds(0));
  terms.stale_if_error = directives.stale_if_error.value_or(DeltaSeconds(0));

  terms.lifetime = explicit_lifetime(fields, directives);
  terms.explicit_lifetime = terms.lifetime.has_value();
  terms.cacheable_status = terms.explicit_lifetime || directives.is_public || is_cacheable_by_default(status);
  if (!terms.lifetime && terms.cacheable_status && !terms.no_store)
    terms.lifetime = inferred_lifetime(fields);
  // These count from the end of a lifetime, so one that was left out must not make them void.
  if (!terms.lifetime && terms.stale_while_revalidate + Duration(terms.stale_if_error) > Duration(0))
    terms.lifetime = Duration(0);
  const bool is_given_time = terms.explicit_lifetime && !terms.no_cache &&
                             *terms.lifetime + terms.stale_while_revalidate > Duration(0);
  terms.sets_cookie_without_lifetime = sets_cookie && !is_given_time;
  if (terms.has_overlay_fields) read_overrides(fields).apply_to(terms);
  return terms;
}

void Request::locate(std::string_view host, std::string_view target, std::string_view keyed) {
  key.clear();
  key.reserve(host.size() + keyed.size());
  key.append(host);
  host_size = host.size();
  relocate(target, keyed);
}

void Request::relocate(std::string_view target, std::string_view keyed) {
  key.erase(host_size);
  key.append(keyed);
  key_hash = quick_hash(key);
  own_target.clear();
  if (keyed != target) own_target = target;
  slice = own_target.empty() ? std::nullopt : split_key(keyed).second;
}

RequestPtr make_request(std::string method, std::string_view host, std::string_view target, Fields fields,
                        std::string_view keyed) {
  const RequestTerms terms = request_terms(fields);
  auto request = std::make_shared<Request>(Request{std::move(method), {}, 0, std::move(fields), terms});
  request->locate(host, target, keyed.empty() ? target : keyed);
  set_slice_range(*request);
  return request;
}

ResponsePtr make_response(unsigned status, std::string reason, Fields fields,
                          std::optional<std::uint64_t> length) {
  return make_response({status, std::move(reason), std::move(fields), length, {}}, false);
}

ResponsePtr make_response(Response response, bool is_http_1_0) {
  response.terms = response_terms(response.status, response.fields);
  response.terms.is_http_1_0 = is_http_1_0;
  return std::make_shared<Response>(std::move(response));
}

RequestPtr with_fields(const Request& request, Fields fields, std::string_view method,
                       std::string_view host) {
  const RequestTerms terms = request_terms(fields);
  auto changed = std::make_shared<Request>(
      Request{method.empty() ? request.method : std::string(method), request.key, request.host_size,
              std::move(fields), terms, request.key_hash, request.own_target, request.ruling, request.slice});
  set_slice_range(*changed);
  if (!host.empty()) changed->locate(host, request.target(), request.keyed());
  return changed;
}

RequestPtr with_ruling(const Request& request, Ruling ruling) {
  auto changed = std::make_shared<Request>(request);
  changed->ruling = std::make_shared<Ruling>(std::move(ruling));
  return changed;
}

bool is_connection_scheme(std::string_view credentials) {
  return is_one_of(credentials.substr(0, credentials.find_first_of(" \t")),
                   {"NTLM", "Negotiate", "Kerberos"});
}

bool authenticates_connection(const Fields& request) {
  return std::ranges::any_of(request.members("Authorization"), is_connection_scheme);
}

bool is_safe(std::string_view method) {
  return method == "GET" || method == "HEAD" || method == "OPTIONS" || method == "TRACE";
}

bool is_idempotent(std::string_view method) {
  return is_safe(method) || method == "PUT" || method == "DELETE";
}

}  // namespace hc::http
