// The conversions of the types that most others are made of.
#pragma once

#include "base/address.hpp"
#include "ee/capsule.hpp"
#include "released/core/convert.hpp"
#include "released/include/base/address.hpp"
#include "released/include/ee/capsule.hpp"

namespace hopcache::boundary {

template <class To, class From>
To share_bytes(const From& from) {
  return from.is_hollow() ? To::hollow(from.size()) : To::within(std::make_shared<From>(from), from.view());
}
template <>
inline Bytes as<Bytes>(const hc::Bytes& from) {
  return share_bytes<Bytes>(from);
}
template <>
inline hc::Bytes as<hc::Bytes>(const Bytes& from) {
  return share_bytes<hc::Bytes>(from);
}

template <class To, class From>
To copy_fields(const From& from) {
  To to;
  for (const auto [name, value] : from) to.add(name, value);
  return to;
}
template <>
inline http::Fields as<http::Fields>(const hc::http::Fields& from) {
  return copy_fields<http::Fields>(from);
}
template <>
inline hc::http::Fields as<hc::http::Fields>(const http::Fields& from) {
  return copy_fields<hc::http::Fields>(from);
}

template <class To, class From>
To copy_value(const From& from) {
  const auto copy = []<class Content>(const Content& content) {
    if constexpr (std::is_same_v<Content, typename From::Table>) {
      typename To::Table table;
      for (const auto& [key, value] : content) table.push_back({copy_value<To>(key), copy_value<To>(value)});
      return To{std::move(table)};
    } else {
      return To{content};
    }
  };
  return std::visit(copy, from.content);
}
template <>
inline ee::Value as<ee::Value>(const hc::ee::Value& from) {
  return copy_value<ee::Value>(from);
}
template <>
inline hc::ee::Value as<hc::ee::Value>(const ee::Value& from) {
  return copy_value<hc::ee::Value>(from);
}

template <>
inline ee::Code as<ee::Code>(const hc::ee::Code& from) {
  return {from.file(), as<Bytes>(from.wire_bytes()), from.wire_parameters()};
}
template <>
inline hc::ee::Code as<hc::ee::Code>(const ee::Code& from) {
  return {from.file(), as<hc::Bytes>(from.bytes()), from.parameters()};
}

template <>
inline ee::Assignment as<ee::Assignment>(const hc::ee::Assignment& from) {
  return hc::ee::to_wire(from);
}
template <>
inline hc::ee::Assignment as<hc::ee::Assignment>(const ee::Assignment& from) {
  return hc::ee::assignment_from_wire(from);
}
HOPCACHE_CONVERT_BOTH_WAYS(ee::Deployment, hc::ee::Deployment, version, history, signature)

HOPCACHE_CONVERT_BOTH_WAYS(Address, hc::Address, host, port)

HOPCACHE_CONVERT_BOTH_WAYS(http::RequestDirectives, hc::http::RequestDirectives, max_age, max_stale,
                           min_fresh, stale_if_error, no_cache, no_store, only_if_cached)
HOPCACHE_CONVERT_BOTH_WAYS(http::RequestRules, hc::http::RequestTerms, directives, authorized, conditional,
                           ranged, for_server)
HOPCACHE_CONVERT_BOTH_WAYS(http::Ruling, hc::http::Ruling, rules, passes, servers, clients_target, client,
                           compresses)
HOPCACHE_CONVERT_BOTH_WAYS(http::ResponseRules, hc::http::ResponseTerms, lifetime, stale_while_revalidate,
                           stale_if_error, explicit_lifetime, no_store, no_cache, is_private, never_stale,
                           immutable, cacheable_status, shared_despite_authorization, has_validator, varies,
                           varies_on_anything, has_personal_fields, must_revalidate,
                           sets_cookie_without_lifetime, is_http_1_0, has_overlay_fields, is_passed)

// A message's `terms` are released as its `rules`.
template <class To, class From>
To copy_request(const From& from) {
  To to;
  HOPCACHE_COPY(method, key, host_size, fields, key_hash, own_target, ruling, slice)
  return to;
}
template <>
inline http::Request as<http::Request>(const hc::http::Request& from) {
  auto to = copy_request<http::Request>(from);
  to.rules = as<http::RequestRules>(from.terms);
  return to;
}
template <>
inline hc::http::Request as<hc::http::Request>(const http::Request& from) {
  auto to = copy_request<hc::http::Request>(from);
  to.terms = as<hc::http::RequestTerms>(from.rules);
  return to;
}
template <>
inline http::Response as<http::Response>(const hc::http::Response& from) {
  return {from.status, from.reason, as<http::Fields>(from.fields), from.length,
          as<http::ResponseRules>(from.terms)};
}
template <>
inline hc::http::Response as<hc::http::Response>(const http::Response& from) {
  return {.status = from.status,
          .reason = from.reason,
          .fields = as<hc::http::Fields>(from.fields),
          .length = from.length,
          .terms = as<hc::http::ResponseTerms>(from.rules)};
}

}  // namespace hopcache::boundary
