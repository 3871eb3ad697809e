// What an intermediary takes out of a message (RFC 9110, section 7.6).
#pragma once

#include <string_view>

#include "http/fields.hpp"

namespace hc::http {

/// The fields that always end with a connection, whether or not Connection names them.
bool is_hop_by_hop(std::string_view name);
/// The trailers that may go on: none that could frame, route or steer a message if a recipient merged it.
Fields harmless_trailers(const Fields& trailers);

}  // namespace hc::http
