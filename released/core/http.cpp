// The functions of released/include/http.
#include <algorithm>

#include "released/core/values.hpp"

namespace hopcache::http {

using boundary::as;
namespace inside = hc::http;

std::string to_lower(std::string_view text) { return inside::to_lower(text); }
std::string_view trim(std::string_view text) { return inside::trim(text); }
bool is_token(std::string_view text) { return inside::is_token(text); }
bool is_field_text(std::string_view text) { return inside::is_field_text(text); }
std::optional<std::uint64_t> parse_digits(std::string_view text) { return inside::parse_digits(text); }
std::string_view take_member(std::string_view& list) { return inside::take_member(list); }
bool is_safe(std::string_view method) { return inside::is_safe(method); }
bool is_idempotent(std::string_view method) { return inside::is_idempotent(method); }
bool is_connection_scheme(std::string_view credentials) { return inside::is_connection_scheme(credentials); }
std::optional<DeltaSeconds> parse_delta_seconds(std::string_view text) {
  return inside::parse_delta_seconds(text);
}

// Fields gives views of its own bytes, so its methods cannot work on a converted copy.
Fields::Fields(std::initializer_list<Field> fields) {
  for (const Field& field : fields) add(field.name, field.value);
}

std::optional<Fields> Fields::from_wire(std::string bytes) {
  return as<std::optional<Fields>>(inside::Fields::from_wire(std::move(bytes)));
}

void Fields::add(std::string_view name, std::string_view value) {
  wire_.append(std::string(name).append(": ").append(value).append("\r\n"));
}

void Fields::set(std::string_view name, std::string_view value) {
  const Fields line{{name, value}};  // either may be a view of a line that goes
  remove(name);
  wire_ += line.wire_;
}

void Fields::remove(std::string_view name) {
  *this = filtered([&](std::string_view other) { return !same_name(other, name); });
}

std::optional<std::string_view> Fields::find(std::string_view name) const {
  for (const Field field : *this) {
    if (same_name(field.name, name)) return field.value;
  }
  return std::nullopt;
}

std::vector<std::string_view> Fields::members(std::string_view name) const {
  std::vector<std::string_view> all;
  for (Field field : *this) {
    if (!same_name(field.name, name)) continue;
    for (auto one = take_member(field.value); !one.empty(); one = take_member(field.value))
      all.push_back(one);
  }
  return all;
}

bool Fields::has_member(std::string_view name, std::string_view token) const {
  return is_one_of(token, members(name));
}

RequestDirectives request_directives(const Fields& fields) {
  return as<RequestDirectives>(inside::request_directives(as<inside::Fields>(fields)));
}

ResponseDirectives response_directives(const Fields& fields) {
  const auto copy = as<inside::Fields>(fields);
  const inside::ResponseDirectives from = inside::response_directives(copy);
  ResponseDirectives to;
  HOPCACHE_COPY(max_age, s_maxage, stale_while_revalidate, stale_if_error, no_store, no_cache, is_private,
                is_public, must_revalidate, proxy_revalidate, must_understand, immutable, targeted)
  for (const std::string_view name : from.unshared_fields)
    to.unshared_fields.emplace_back(fields.wire().data() + (name.data() - copy.wire().data()), name.size());
  return to;
}

RequestRules request_rules(const Fields& fields) {
  return as<RequestRules>(inside::request_terms(as<inside::Fields>(fields)));
}
ResponseRules response_rules(unsigned status, const Fields& fields) {
  return as<ResponseRules>(inside::response_terms(status, as<inside::Fields>(fields)));
}
bool authenticates_connection(const Fields& request) {
  return inside::authenticates_connection(as<inside::Fields>(request));
}

void Request::locate(std::string_view host, std::string_view target, std::string_view keyed) {
  auto copy = as<inside::Request>(*this);
  copy.locate(host, target, keyed);
  *this = as<Request>(copy);
}
void Request::relocate(std::string_view target, std::string_view keyed) { locate(host(), target, keyed); }

// NOLINTBEGIN(performance-unnecessary-value-param): the signatures are released
RequestPtr make_request(std::string method, std::string_view host, std::string_view target, Fields fields,
                        std::string_view keyed) {
  return as<RequestPtr>(
      inside::make_request(std::move(method), host, target, as<inside::Fields>(fields), keyed));
}
RequestPtr make_request(std::string method, std::string_view host, std::string_view target, Fields fields) {
  return make_request(std::move(method), host, target, std::move(fields), {});
}
ResponsePtr make_response(unsigned status, std::string reason, Fields fields,
                          std::optional<std::uint64_t> length) {
  return as<ResponsePtr>(
      inside::make_response(status, std::move(reason), as<inside::Fields>(fields), length));
}
ResponsePtr make_response(Response response, bool is_http_1_0) {
  return as<ResponsePtr>(inside::make_response(as<inside::Response>(response), is_http_1_0));
}
RequestPtr with_fields(const Request& request, Fields fields, std::string_view method,
                       std::string_view host) {
  return as<RequestPtr>(
      inside::with_fields(as<inside::Request>(request), as<inside::Fields>(fields), method, host));
}
RequestPtr with_fields(const Request& request, Fields fields) {
  return with_fields(request, std::move(fields), {});
}
RequestPtr with_ruling(const Request& request, Ruling ruling) {
  return as<RequestPtr>(inside::with_ruling(as<inside::Request>(request), as<inside::Ruling>(ruling)));
}
// NOLINTEND(performance-unnecessary-value-param)

}  // namespace hopcache::http
