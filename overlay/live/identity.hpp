#pragma once

#include <optional>
#include <string>

#include "base/signature.hpp"
#include "ee/counters.hpp"
#include "io/tls.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::live {

/// How a node knows who is talking: by the testbed's credentials, by its cluster's secret or, without those,
/// by the user's token.
struct Identity {
  /// Empty with credentials or a secret, and for a node that has neither links nor an admin API.
  std::string token;
  /// These three are set with credentials. A replica has the first two.
  io::TlsPtr links;
  io::TlsPtr admin;
  std::optional<PublicKey> operator_key;
};

/// What counts a connection that TLS has refused.
inline ee::Counter counter_for(io::TlsPeer::Failure failure, ee::Counter otherwise) {
  if (failure == io::TlsPeer::Failure::other_secret) return ee::Counter::secrets_refused;
  return failure == io::TlsPeer::Failure::its_certificate ? ee::Counter::certificates_refused : otherwise;
}

/// Creates the token if it is needed and missing. Throws Error.
Identity read_identity(const config::Testbed& testbed, const config::NodeConfig& node);

}  // namespace hc::live
