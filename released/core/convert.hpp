// Copies between a released type and its counterpart inside. Members are matched by name, so the inside may
// add and reorder its own. A member that only the inside has keeps its default.
#pragma once

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>
#include <memory>
#include <type_traits>

#include "base/error.hpp"
#include "released/include/base/error.hpp"

namespace hopcache::boundary {

/// Converts in either direction. Structures need a specialisation, which the macros below write.
template <class To, class From>
To as(const From& from) {
  if constexpr (std::is_same_v<To, From>) {
    return from;
  } else if constexpr (std::is_enum_v<To>) {
    return static_cast<To>(from);  // both sides use the numbers of the wire
  } else if constexpr (requires { from.use_count(); }) {
    using Pointee = std::remove_const_t<typename To::element_type>;
    return from ? std::make_shared<const Pointee>(as<Pointee>(*from)) : nullptr;
  } else if constexpr (requires { from.has_value(); }) {
    return from ? To(as<typename To::value_type>(*from)) : To();
  } else if constexpr (requires { typename To::mapped_type; }) {
    To to;
    for (const auto& [key, value] : from) to.emplace(key, as<typename To::mapped_type>(value));
    return to;
  } else {
    To to;
    to.reserve(from.size());
    for (const auto& element : from) to.push_back(as<typename To::value_type>(element));
    return to;
  }
}

/// Runs a function of the inside, and throws its errors as the released ones.
template <class Function>
auto guarded(const Function& function) {
  try {
    return function();
  } catch (const hc::Shortage& error) {
    throw Shortage(error.what());
  } catch (const hc::Error& error) {
    throw Error(error.what());
  }
}

}  // namespace hopcache::boundary

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and members
#define HOPCACHE_COPY_MEMBER(r, data, member) to.member = as<decltype(to.member)>(from.member);
/// Copies the named members of `from` to `to`.
#define HOPCACHE_COPY(...) \
  BOOST_PP_SEQ_FOR_EACH(HOPCACHE_COPY_MEMBER, , BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__))
/// Defines `as` from one structure to another, by the named members.
#define HOPCACHE_CONVERT(From, To, ...)   \
  template <>                             \
  inline To as<To>(const From& from) {    \
    To to{};                              \
    HOPCACHE_COPY(__VA_ARGS__) return to; \
  }
#define HOPCACHE_CONVERT_BOTH_WAYS(Released, Inside, ...) \
  HOPCACHE_CONVERT(Released, Inside, __VA_ARGS__) HOPCACHE_CONVERT(Inside, Released, __VA_ARGS__)
// NOLINTEND(bugprone-macro-parentheses)
