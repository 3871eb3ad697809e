// What the Accept fields mean, as far as a cache needs it to see that two requests want the same (RFC 9110,
// section 12.5). A `list` here is one that `normal_preferences` has made, and is empty for an absent field.
#pragma once

#include <string>
#include <string_view>

#include "http/fields.hpp"

namespace hc::http {

/// The members of an Accept field, spelt in one way, each followed by a comma.
std::string normal_preferences(const Fields& request, std::string_view name);

/// Whether the response's Content-Language is the one language to which an Accept-Language gives full weight.
/// Such a response suits the client, whatever else the client accepts.
bool is_in_favourite_language(const Fields& response, std::string_view list);

/// Sorts an Accept-Encoding into "br,", "gzip," or "br,gzip,". If it accepts neither, its class lists the
/// codings other than identity that it does accept.
std::string coding_class(std::string_view list);
/// Whether a response that the server chose for one Accept-Encoding will do for another: the client takes its
/// coding, and offers the server nothing much better.
bool suits_codings(const Fields& response, std::string_view fetched_with, std::string_view list);

}  // namespace hc::http
