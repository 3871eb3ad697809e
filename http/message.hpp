#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/time.hpp"
#include "http/cache_key.hpp"
#include "http/directives.hpp"
#include "http/fields.hpp"

namespace hc::http {

/// What a request's fields ask of a cache, read once so that no hop searches them again.
struct RequestTerms {
  RequestDirectives directives;
  /// True if the request has Authorization.
  bool authorized = false;
  /// True if the request has If-None-Match or If-Modified-Since, which a cache can evaluate.
  bool conditional = false;
  /// True if the request has a Range for caches to apply. The Range of a slice's request is not one.
  bool ranged = false;
  /// True if only the server can answer: the request has If-Match, If-Unmodified-Since, Upgrade or Expect, or
  /// authenticates its connection.
  bool for_server = false;
};

/// What a site's rules have settled about a request, beyond its target, its fields and its key.
struct Ruling {
  /// The rules::id_of the rules that have seen the request, or 0 if none have.
  std::uint64_t rules = 0;
  /// True if the request neither reads nor fills a cache, and shares no fetch.
  bool passes = false;
  /// The group of servers that the request is for; empty for the usual group.
  std::string servers;
  /// The target that the client sent, if the rules have keyed the request as another. Otherwise empty.
  std::string clients_target;
  /// The client's IP address, for when X-Forwarded-For does not end with it. No link carries this member.
  std::string client;
  /// True if the answer may be compressed even if it is private.
  bool compresses = false;
};

/// The head of a request. Host, and the fields that end with a connection, are not among `fields`. `terms`
/// follows from `fields`, and `host_size`, `key_hash` and `slice` from `key`, so make and change requests
/// with the functions in this file.
struct Request {
  std::string method;
  /// What caches know the page by. It starts with the host, and most often goes on with the target.
  std::string key;
  std::size_t host_size = 0;
  Fields fields;
  RequestTerms terms;
  std::uint64_t key_hash = 0;
  /// The target, if it differs from `keyed()`. Otherwise empty.
  std::string own_target{};
  /// Null for most requests to a site without rules.
  std::shared_ptr<const Ruling> ruling{};
  /// The number of the slice that the key names, if it names one; see http/slice.hpp.
  std::optional<std::uint32_t> slice{};

  /// Sets `key` and what goes with it, reusing their memory. `keyed` stands in the key for the target.
  void locate(std::string_view host, std::string_view target, std::string_view keyed);
  /// Like `locate`, but keeps the host. Neither argument may be a view of this request.
  void relocate(std::string_view target, std::string_view keyed);
  CacheKey cache_key() const { return {key, key_hash}; }
  /// What stands in the key for the target.
  std::string_view keyed() const { return std::string_view(key).substr(host_size); }
  std::string_view host() const { return std::string_view(key).substr(0, host_size); }
  std::string_view target() const { return own_target.empty() ? keyed() : own_target; }
  bool passes() const { return ruling && ruling->passes; }
  std::uint64_t ruled_by() const { return ruling ? ruling->rules : 0; }
  bool is_get() const { return method == std::string_view("GET"); }
  bool is_head() const { return method == std::string_view("HEAD"); }
};

/// What a response's status and fields allow a shared cache, read once so that no hit searches them again.
struct ResponseTerms {
  /// How long the response is fresh, whether stated or inferred. With no lifetime, each reuse needs
  /// validation.
  std::optional<Duration> lifetime;
  DeltaSeconds stale_while_revalidate{0};
  DeltaSeconds stale_if_error{0};
  bool explicit_lifetime : 1 = false;
  bool no_store : 1 = false;
  bool no_cache : 1 = false;
  bool is_private : 1 = false;
  /// Set by must-revalidate or proxy-revalidate, by s-maxage, which implies them, and by stale-if-error=0.
  bool never_stale : 1 = false;
  bool immutable : 1 = false;
  /// The status is cacheable by default, or the response is public or has an explicit lifetime.
  bool cacheable_status : 1 = false;
  /// The response may be stored even if its request carried Authorization.
  bool shared_despite_authorization : 1 = false;
  bool has_validator : 1 = false;
  bool varies : 1 = false;
  /// Vary has "*", or a member that is no field name.
  bool varies_on_anything : 1 = false;
  /// Some fields, such as Set-Cookie, are for the first recipient alone.
  bool has_personal_fields : 1 = false;
  /// Set only by must-revalidate or proxy-revalidate, which even the stale-* directives do not overrule.
  bool must_revalidate : 1 = false;
  /// The response sets a cookie, and the server has not said that it may be reused for any time.
  bool sets_cookie_without_lifetime : 1 = false;
  /// The server spoke HTTP/1.0, which Via has to say. The fields do not show this, so whoever reads the
  /// response sets it.
  bool is_http_1_0 : 1 = false;
  /// Some fields are for the overlay alone; see http/overrides.hpp.
  bool has_overlay_fields : 1 = false;
  /// The site's rules keep the response out of caches.
  bool is_passed : 1 = false;

  bool operator==(const ResponseTerms&) const = default;
};

/// The head of a response. Age, Content-Length, and the fields that end with a connection, are not among
/// `fields`. `make_response` works out `terms` from the status and the fields.
struct Response {
  unsigned status = 200;
  std::string reason;
  Fields fields;
  /// The declared length, which for HEAD is that of a body not sent.
  std::optional<std::uint64_t> length;
  ResponseTerms terms;
};

using RequestPtr = std::shared_ptr<const Request>;
using ResponsePtr = std::shared_ptr<const Response>;

RequestTerms request_terms(const Fields& fields);
ResponseTerms response_terms(unsigned status, const Fields& fields);

/// `keyed` stands in the key for the target, unless it is empty.
RequestPtr make_request(std::string method, std::string_view host, std::string_view target, Fields fields,
                        std::string_view keyed = {});
ResponsePtr make_response(unsigned status, std::string reason, Fields fields,
                          std::optional<std::uint64_t> length);
ResponsePtr make_response(Response response, bool is_http_1_0);
/// A copy with other fields, and the same key and ruling. `method` and `host` replace the request's unless
/// they are empty, and a new host changes the start of the key.
RequestPtr with_fields(const Request& request, Fields fields, std::string_view method = {},
                       std::string_view host = {});
RequestPtr with_ruling(const Request& request, Ruling ruling);

/// Whether Authorization has a scheme that makes the server trust the connection, and not only this request
/// (RFC 4559, section 6).
bool authenticates_connection(const Fields& request);
/// Whether one value of Authorization has such a scheme: NTLM, Negotiate or Kerberos.
bool is_connection_scheme(std::string_view credentials);

bool is_safe(std::string_view method);
bool is_idempotent(std::string_view method);
/// Whether a response with this status has a body, when the request was not HEAD.
constexpr bool status_has_body(unsigned status) { return status >= 200 && status != 204 && status != 304; }
/// Whether another response follows one with this status: any 1xx but 101.
constexpr bool is_interim(unsigned status) { return status < 200 && status != 101; }

}  // namespace hc::http
