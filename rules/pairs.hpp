// The NAME=VALUE pairs of a query or a Cookie header.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "http/fields.hpp"

namespace hc::rules {

/// A view of one pair. A pair without "=" is all name.
struct Pair {
  std::string_view whole;

  explicit operator bool() const { return !whole.empty(); }
  std::string_view name() const { return http::trim(whole.substr(0, whole.find('='))); }
  std::string_view value() const {
    const auto equals = whole.find('=');
    return equals == std::string_view::npos ? std::string_view() : http::trim(whole.substr(equals + 1));
  }
};

inline std::string_view path_of(std::string_view target) { return target.substr(0, target.find('?')); }
inline std::string_view query_of(std::string_view target) {
  return target.substr(std::min(path_of(target).size() + 1, target.size()));
}

/// Removes and returns the first pair of `list` that is not empty. The result is false once there is none.
Pair take_pair(std::string_view& list, char separator);

/// Also reads "+" as a space, as forms write it. A malformed escape stays as it is.
std::string percent_decoded(std::string_view text);
/// Escapes spaces, control characters, bytes outside ASCII, and those in `also`.
std::string percent_encoded(std::string_view text, std::string_view also);

}  // namespace hc::rules
