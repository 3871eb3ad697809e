#pragma once

#include <string>
#include <vector>

#include "http/target.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::client {

/// A page of the overlay, by its http:// or https:// URL, or by a path on the default site. Throws Error.
http::Url parse_page_url(std::string_view text);
/// The Hosts that name the listener of one of the testbed's edges.
std::vector<std::string> edge_names(const config::Testbed& testbed);
/// The host that an edge puts into the key of a URL. Empty, for the default site, if the host is in `edges`.
std::string host_in_key(const http::Url& url, const std::vector<std::string>& edges);

}  // namespace hc::client
