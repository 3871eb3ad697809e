// Which requests a response with Vary may answer (RFC 9111, section 4.1).
#pragma once

#include <string>
#include <string_view>

#include "http/message.hpp"

namespace hopcache::http {

/// The request's values for the fields that the response varies on, normalised. Two requests with the
/// same selector get the same variant. It is empty for a response without Vary.
std::string variant_selector(const Response& response, const Fields& request);

/// The same for a list of field names, as `vary_list` gives it.
std::string variant_selector(std::string_view vary, const Fields& request);
std::string vary_list(const Response& response);

/// Whether a response that was fetched with `selector` suits this request too.
bool variant_matches(const Response& response, std::string_view selector, const Fields& request);

}  // namespace hopcache::http
