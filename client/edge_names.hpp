#pragma once

#include <string>
#include <vector>

#include "http/target.hpp"
#include "overlay/mesh/testbed.hpp"

namespace hopcache::client {

/// The Hosts that name the listener of one of the testbed's edges.
std::vector<std::string> edge_names(const mesh::Testbed& testbed);
/// A URL's host as an edge puts it into a page's key. Empty, for the default site, if it is among `edges`.
std::string host_in_key(const http::Url& url, const std::vector<std::string>& edges);

}  // namespace hopcache::client
