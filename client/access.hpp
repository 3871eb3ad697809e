#pragma once

#include <optional>
#include <string>

#include "io/http_call.hpp"
#include "io/tls.hpp"
#include "overlay/config/testbed.hpp"
#include "overlay/credentials/credentials.hpp"

namespace hc::client {

/// How the operator gets into a testbed's nodes: with the testbed's credentials, the cluster's secret, or
/// else the user's token.
struct Access {
  /// Throws Error.
  explicit Access(const config::Testbed& testbed);

  io::Secured to(const ee::NodeName& node) const { return {tls, node}; }
  /// The request with the fields that it needs to reach this node. In a cluster, an empty name stands for
  /// whichever replica is at the address.
  io::CallRequest authorized(io::CallRequest request, const ee::NodeName& node) const;

  std::optional<credentials::Credentials> credentials;
  bool is_cluster = false;
  /// Null with the token.
  io::TlsPtr tls;
  /// Empty with `tls`.
  std::string token;
};

}  // namespace hc::client
