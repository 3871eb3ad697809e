// A server that redirects a request usually passes its query on, but cannot pass on what rules have dropped.
#pragma once

#include <string_view>

#include "http/fields.hpp"

namespace hc::rules {

/// Adds to the Location of a response those query parameters that the client sent and the server was not
/// sent. Does nothing if the rules changed the path too, or if the Location leads to another site or has a
/// query of the server's own making.
void restore_dropped_query(http::Fields& response, std::string_view host, std::string_view clients_target,
                           std::string_view servers_target);

}  // namespace hc::rules
