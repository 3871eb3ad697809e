#pragma once

#include <optional>
#include <string>

#include "base/signature.hpp"
#include "io/tls.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::live {

/// How a node knows who is talking: by the testbed's credentials or, without them, by the user's token.
struct Identity {
  /// Empty with credentials, and for a node that has neither links nor an admin API.
  std::string token;
  /// These three are set with credentials, and only then.
  io::TlsPtr links;
  io::TlsPtr admin;
  std::optional<PublicKey> operator_key;
};

/// Creates the token if it is needed and missing. Throws Error.
Identity read_identity(const config::Testbed& testbed, const config::NodeConfig& node);

}  // namespace hc::live
