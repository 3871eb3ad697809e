#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "http/fields.hpp"

namespace hc::http {

struct DictionaryMember {
  std::string_view key;
  /// The item or inner list as written, without parameters. A bare key has "?1".
  std::string_view value;
};

/// Reads a field as a Structured Fields dictionary (RFC 8941, section 4.2.2). Gives nothing if the field is
/// malformed, and no members if it is absent. The last of a repeated key counts. The views are into `fields`.
std::optional<std::vector<DictionaryMember>> parse_dictionary(const Fields& fields, std::string_view name);

}  // namespace hc::http
