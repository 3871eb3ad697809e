#pragma once

#include <optional>
#include <string>

#include "io/http_call.hpp"
#include "io/tls.hpp"
#include "overlay/config/testbed.hpp"
#include "overlay/credentials/credentials.hpp"

namespace hc::client {

/// How the operator gets into a testbed's nodes: with the testbed's credentials or else the user's token.
struct Access {
  /// Throws Error.
  explicit Access(const config::Testbed& testbed);

  io::Secured to(const ee::NodeName& node) const { return {tls, node}; }
  /// The request with the Authorization field that an admin address asks for.
  io::CallRequest authorized(io::CallRequest request) const {
    request.fields.add("Authorization", "Bearer " + (tls ? "certificate" : token));
    return request;
  }

  std::optional<credentials::Credentials> credentials;
  /// Null without credentials.
  io::TlsPtr tls;
  /// Empty with credentials.
  std::string token;
};

}  // namespace hc::client
