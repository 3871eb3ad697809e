// What an intermediary takes out of a message (RFC 9110, section 7.6).
#pragma once

#include <string_view>

#include "http/fields.hpp"

namespace hc::http {

/// Whether a field always ends with its connection, even if Connection does not name it.
bool is_hop_by_hop(std::string_view name);
/// The trailers that may be passed on: none that could frame, route or steer a message if a recipient merged
/// them into the header.
Fields harmless_trailers(const Fields& trailers);

}  // namespace hc::http
