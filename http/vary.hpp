// Which requests a response with Vary may answer (RFC 9111, section 4.1). A vary list is field names, each
// followed by a comma. A selector has a line for each of those fields, with one request's normalised value.
#pragma once

#include <string>
#include <string_view>

#include "http/message.hpp"

namespace hc::http {

/// The request's selector for the fields that the response varies on. Empty for a response without Vary.
std::string variant_selector(const Response& response, const Fields& request);

/// The selector for a vary list, which stands in for the response's own Vary.
std::string variant_selector(const Response& response, std::string_view vary, const Fields& request);
std::string vary_list(const Response& response);
/// The vary list that a selector was made from.
std::string vary_list(std::string_view selector);
/// Adds the names in `more` that `list` lacks.
void add_to_vary_list(std::string& list, std::string_view more);

/// Whether a response that was fetched with `selector` suits this request too.
bool variant_matches(const Response& response, std::string_view selector, const Fields& request);

/// Whether a selector has a line for one of the wanted fields.
bool selects_by(std::string_view selector, bool (*is_wanted)(std::string_view name));

/// Like a selector, for an answer that has not come yet: requests with the same class are likely to be suited
/// by the same variant.
std::string variant_class(std::string_view vary, const Fields& request);

/// A vary list of the request's fields that say who sends it: Cookie, Authorization, and any that is named
/// like a session, a token or a key.
std::string credential_fields(const Fields& request);

}  // namespace hc::http
