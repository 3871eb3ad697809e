#pragma once

#include <optional>
#include <string>

#include "io/tls.hpp"
#include "overlay/credentials/credentials.hpp"

namespace hc::client {

/// How the operator gets into a testbed's nodes: with its credentials or, if it has none, the user's token.
struct Access {
  /// Throws Error.
  explicit Access(const config::Testbed& testbed);

  io::Secured to(const ee::NodeName& node) const { return {tls, node}; }
  /// The value of that field in a call to an admin address.
  std::string authorization() const { return "Bearer " + (tls ? "certificate" : token); }

  std::optional<credentials::Credentials> credentials;
  /// Null without credentials.
  io::TlsPtr tls;
  /// Empty with them.
  std::string token;
};

}  // namespace hc::client
