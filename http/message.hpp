#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "http/cache_key.hpp"
#include "http/directives.hpp"
#include "http/fields.hpp"

namespace hc::http {

using Duration = std::chrono::microseconds;

/// What a request's fields ask of a cache.
struct RequestRules {
  RequestDirectives directives;
  bool authorized = false;
  /// If-None-Match or If-Modified-Since, which a cache can evaluate.
  bool conditional = false;
  bool ranged = false;
  /// Only the server can answer it: it has If-Match, If-Unmodified-Since, Upgrade or Expect, or it
  /// authenticates its connection.
  bool for_server = false;
};

/// What a site's rules have settled about a request, beyond its target, its fields and its key.
struct Ruling {
  /// Names the rules. It is 0 if none have seen the request.
  std::uint64_t rules = 0;
  /// It neither reads nor fills a cache, and shares no fetch.
  bool passes = false;
  /// The group of servers that it is for; empty for the usual one.
  std::string servers;
  /// The target that the client sent, if the key does not show it.
  std::string clients_target;
  /// The client's IP address, where X-Forwarded-For does not end with it. It stays at the edge.
  std::string client;
  /// Its answer may be compressed even if it is private.
  bool compresses = false;
};

/// The head of a request. Host, and the fields that end with a connection, are not among `fields`.
struct Request {
  std::string method;
  /// What caches know the page by. It starts with the host, and most often goes on with the target.
  std::string key;
  std::size_t host_size = 0;
  Fields fields;
  RequestRules rules;
  std::uint64_t key_hash = 0;
  /// The target, where the key does not end with it. Otherwise empty.
  std::string own_target{};
  /// Null for most requests to a site without rules.
  std::shared_ptr<const Ruling> ruling{};
  /// The one that its key names; see http/slice.hpp.
  std::optional<std::uint32_t> slice{};

  /// Sets `key` and what goes with it, reusing their memory. `keyed` stands in the key for the target.
  void locate(std::string_view host, std::string_view target, std::string_view keyed);
  /// The same for the host that it has. Neither may be a view of this request.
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

/// What a response's status and fields allow a shared cache.
struct ResponseRules {
  /// How long it is fresh, by its own word or by inference. Without one it is reused only once validated.
  std::optional<Duration> lifetime;
  DeltaSeconds stale_while_revalidate{0};
  DeltaSeconds stale_if_error{0};
  bool explicit_lifetime : 1 = false;
  bool no_store : 1 = false;
  bool no_cache : 1 = false;
  bool is_private : 1 = false;
  /// It has must-revalidate or proxy-revalidate, or s-maxage, which implies them, or stale-if-error=0.
  bool never_stale : 1 = false;
  bool immutable : 1 = false;
  bool cacheable_status : 1 = false;
  /// It may be stored although its request carried Authorization.
  bool shared_despite_authorization : 1 = false;
  bool has_validator : 1 = false;
  bool varies : 1 = false;
  bool varies_on_anything : 1 = false;
  /// It has fields for its first recipient alone, such as Set-Cookie.
  bool has_personal_fields : 1 = false;
  /// It has must-revalidate or proxy-revalidate itself, which even the stale-* directives do not overrule.
  bool must_revalidate : 1 = false;
  /// It sets a cookie, and the server has not said that it stays fresh for any time.
  bool sets_cookie_without_lifetime : 1 = false;
  /// The server spoke HTTP/1.0, which Via has to say. The fields do not show this, so whoever reads the
  /// response sets it.
  bool is_http_1_0 : 1 = false;
  /// It has fields that are for the overlay alone; see http/overrides.hpp.
  bool has_overlay_fields : 1 = false;
  /// The site's rules keep it out of caches.
  bool is_passed : 1 = false;

  bool operator==(const ResponseRules&) const = default;
};

/// The head of a response. Age, Content-Length, and the fields that end with a connection, are not among
/// `fields`.
struct Response {
  unsigned status = 200;
  std::string reason;
  Fields fields;
  /// The declared length, which for HEAD is that of a body not sent.
  std::optional<std::uint64_t> length;
  ResponseRules rules;
};

using RequestPtr = std::shared_ptr<const Request>;
using ResponsePtr = std::shared_ptr<const Response>;

RequestRules request_rules(const Fields& fields);
ResponseRules response_rules(unsigned status, const Fields& fields);

/// These fill in `rules`.
RequestPtr make_request(std::string method, std::string_view host, std::string_view target, Fields fields,
                        std::string_view keyed = {});
ResponsePtr make_response(unsigned status, std::string reason, Fields fields,
                          std::optional<std::uint64_t> length);
ResponsePtr make_response(Response response, bool is_http_1_0);
/// It keeps its key and its ruling. An empty method or host stays as it is.
RequestPtr with_fields(const Request& request, Fields fields, std::string_view method = {},
                       std::string_view host = {});
RequestPtr with_ruling(const Request& request, Ruling ruling);

/// Whether its Authorization has a scheme that makes the server trust the connection, and not only this
/// request (RFC 4559, section 6).
bool authenticates_connection(const Fields& request);
bool is_connection_scheme(std::string_view credentials);

bool is_safe(std::string_view method);
bool is_idempotent(std::string_view method);
/// Whether a response with this status has a body, when the request was not HEAD.
constexpr bool status_has_body(unsigned status) { return status >= 200 && status != 204 && status != 304; }
/// A 1xx response that another follows.
constexpr bool is_interim(unsigned status) { return status < 200 && status != 101; }

}  // namespace hc::http
