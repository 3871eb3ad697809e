#include "http/message.hpp"

#include <algorithm>

#include "http/freshness.hpp"
#include "http/storage.hpp"

namespace hopcache::http {

RequestRules request_rules(const Fields& fields) {
  RequestRules rules;
  bool has_directives = false;
  for (const auto [name, value] : fields) {
    has_directives |= same_name(name, "Cache-Control") || same_name(name, "Pragma");
    rules.authorized |= same_name(name, "Authorization");
    rules.conditional |= same_name(name, "If-None-Match") || same_name(name, "If-Modified-Since");
    rules.ranged |= same_name(name, "Range");
    rules.for_server |=
        same_name(name, "If-Match") || same_name(name, "If-Unmodified-Since") || same_name(name, "Upgrade");
  }
  if (has_directives) rules.directives = request_directives(fields);
  return rules;
}

ResponseRules response_rules(unsigned status, const Fields& fields) {
  const ResponseDirectives directives = response_directives(fields);
  ResponseRules rules;
  for (const auto [name, value] : fields) {
    rules.has_validator |= same_name(name, "ETag") || same_name(name, "Last-Modified");
    rules.varies |= same_name(name, "Vary");
    rules.has_personal_fields |= is_personal(name, directives);
  }
  // A member that is no field name, such as one with an open quote, may have swallowed some that are.
  rules.varies_on_anything = rules.varies && std::ranges::any_of(fields.members("Vary"), [](auto name) {
                               return name == "*" || !is_token(name);
                             });

  rules.no_store = directives.must_understand ? !is_understood(status) : directives.no_store;
  rules.no_cache = directives.no_cache;
  rules.is_private = directives.is_private;
  rules.immutable = directives.immutable;
  rules.never_stale = directives.must_revalidate || directives.proxy_revalidate || directives.s_maxage;
  rules.shared_despite_authorization =
      directives.is_public || directives.must_revalidate || directives.s_maxage;
  rules.stale_while_revalidate = directives.stale_while_revalidate.value_or(DeltaSeconds(0));
  rules.stale_if_error = directives.stale_if_error.value_or(DeltaSeconds(0));

  rules.lifetime = explicit_lifetime(fields, directives);
  rules.explicit_lifetime = rules.lifetime.has_value();
  rules.cacheable_status = rules.explicit_lifetime || directives.is_public || is_cacheable_by_default(status);
  if (!rules.lifetime && rules.cacheable_status && !rules.no_store)
    rules.lifetime = inferred_lifetime(fields);
  return rules;
}

RequestPtr make_request(std::string method, std::string_view host, std::string_view target, Fields fields) {
  const RequestRules rules = request_rules(fields);
  std::string key;
  key.reserve(host.size() + target.size());
  key.append(host).append(target);
  return std::make_shared<Request>(
      Request{std::move(method), std::move(key), host.size(), std::move(fields), rules});
}

ResponsePtr make_response(unsigned status, std::string reason, Fields fields,
                          std::optional<std::uint64_t> length) {
  const ResponseRules rules = response_rules(status, fields);
  return std::make_shared<Response>(Response{status, std::move(reason), std::move(fields), length, rules});
}

RequestPtr with_fields(const Request& request, Fields fields) {
  return make_request(request.method, request.host(), request.target(), std::move(fields));
}

bool is_safe(std::string_view method) {
  return method == "GET" || method == "HEAD" || method == "OPTIONS" || method == "TRACE";
}

bool is_idempotent(std::string_view method) {
  return is_safe(method) || method == "PUT" || method == "DELETE";
}

}  // namespace hopcache::http
