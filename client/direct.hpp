#pragma once

#include "client/shim.hpp"
#include "http/target.hpp"
#include "io/tls.hpp"

namespace hc::client {

/// Like Shim::get, but by HTTP or HTTPS to the URL's own host. Only `http` is set in the capsule.
ee::Data get_directly(std::string_view url, const std::function<void(std::string_view)>& on_body,
                      const std::function<void(const ee::Data&)>& on_head);

/// Throws Error unless the text is an http:// or https:// URL.
http::Url parse_direct_url(std::string_view text);
Address address_of(const http::Url& url);
/// For https://, demands a certificate that the system's authorities vouch for.
io::Secured security_of(const http::Url& url);

}  // namespace hc::client
