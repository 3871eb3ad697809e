#pragma once

#include <set>
#include <vector>

#include "overlay/config/testbed.hpp"

namespace hc::client {

struct KeysMade {
  /// There was no folder, so the authority and the operator's keys are new.
  bool is_new = false;
  /// The nodes that had no key, and those whose certificate no longer suited their key, addresses or the
  /// date.
  std::vector<ee::NodeName> added;
  std::vector<ee::NodeName> renewed;
  /// The host names that no certificate has, because the authority was made before the testbed file had them.
  std::set<std::string> uncertified_names;
};

/// Makes whatever the testbed's credentials lack. No key is ever replaced. Throws Error.
KeysMade make_keys(const config::Testbed& testbed);

/// Writes the certificates with which a browser, curl or Prometheus can call a cluster's admin addresses.
/// Throws Error.
void make_cluster_keys(const std::filesystem::path& secret, const std::filesystem::path& folder);

}  // namespace hc::client
