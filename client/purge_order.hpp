// What a user asks to have purged, as nodes take it. Each function throws Error.
#pragma once

#include <string_view>

#include "ee/control.hpp"
#include "overlay/mesh/testbed.hpp"

namespace hopcache::client {

/// A URL that names an edge's listener is for the default site, and a mere path for any host of that site.
ee::Purge purge_of_url(const mesh::Testbed& testbed, std::string_view url, bool as_prefix);
ee::Purge purge_of_tag(std::string_view tag);

}  // namespace hopcache::client
