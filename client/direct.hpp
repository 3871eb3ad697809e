#pragma once

#include "client/shim.hpp"

namespace hopcache::client {

/// Like Shim::get, but by plain HTTP to the URL's own host. The Answer has only its response.
Answer get_directly(std::string_view url, const std::function<void(std::string_view)>& on_body,
                    const std::function<void(const Answer&)>& on_head);

}  // namespace hopcache::client
