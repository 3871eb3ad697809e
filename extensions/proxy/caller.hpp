// Who has sent a request, as far as trusted proxies tell.
#pragma once

#include <span>
#include <string>

#include "base/network.hpp"
#include "extensions/proxy/scheme.hpp"

namespace hopcache::proxy {

struct Caller {
  std::string address;
  Scheme scheme = Scheme::http;
};

/// For a request on a connection from a trusted proxy. `connection` is that proxy, or whom its PROXY header
/// names. The address is the last in X-Forwarded-For that is not a trusted proxy's, since the client may have
/// written any before that.
Caller caller_behind(const Caller& connection, const http::Fields& request, std::span<const Subnet> trusted);

}  // namespace hopcache::proxy
