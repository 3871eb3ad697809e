// Who has sent a request, as far as trusted proxies tell.
#pragma once

#include <span>
#include <string>

#include "base/network.hpp"
#include "extensions/proxy/scheme.hpp"

namespace hc::proxy {

struct Caller {
  std::string address;
  Scheme scheme = Scheme::http;
};

/// For a request whose sender, `connection`, is a trusted proxy. The address is the last in X-Forwarded-For
/// that is not a trusted proxy's, since the client may have written any before that.
Caller caller_behind(const Caller& connection, const http::Fields& request, std::span<const Subnet> trusted);

/// Whether a field lists the clients or proxies that a request has passed. The edge adds to these lists.
bool lists_the_way(std::string_view name);
/// Whether it is one of those, or one by which a proxy says where and how its client asked.
bool is_forwarded_field(std::string_view name);
bool has_forwarded_fields(const http::Fields& request);
/// Removes the forwarded fields that a server would take for the edge's own word. The lists stay.
void drop_claims(http::Fields& request);

}  // namespace hc::proxy
