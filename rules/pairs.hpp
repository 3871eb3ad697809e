// The NAME=VALUE pairs of a query or a Cookie header.
#pragma once

#include <string>
#include <string_view>

#include "http/fields.hpp"

namespace hopcache::rules {

/// Whether a name is among patterns that spaces or commas set apart. In each, "*" stands for any text.
bool is_listed(std::string_view name, std::string_view patterns);

struct Pair {
  std::string_view whole;
  std::string_view name() const { return http::trim(whole.substr(0, whole.find('='))); }
  std::string_view value() const {
    const auto equals = whole.find('=');
    return equals == std::string_view::npos ? std::string_view() : http::trim(whole.substr(equals + 1));
  }
};

/// Removes the first pair that is not empty from `list`. It is empty once there is none.
Pair take_pair(std::string_view& list, char separator);

/// The pairs whose being listed equals `listed`. The names of the others are appended to `dropped`.
std::string filter_pairs(std::string_view list, std::string_view separator, std::string_view patterns,
                         bool listed, std::string& dropped);

/// With "+" as a space, as forms write it.
std::string percent_decoded(std::string_view text);
/// Escapes spaces, control characters, bytes outside ASCII, and those in `also`.
std::string percent_encoded(std::string_view text, std::string_view also);

}  // namespace hopcache::rules
