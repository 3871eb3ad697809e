// All that a node says of itself. Programs have been built against the layout of status.hpp, so what it has
// gained since the first release is here, in a header that is not installed.
#pragma once

#include "ee/server_health.hpp"
#include "overlay/mesh/status.hpp"
#include "pages/store.hpp"

namespace hc::mesh {

struct RulesStatus {
  /// Empty for a site without rules.
  std::string name;
  ee::Fingerprint fingerprint{};
  ee::Parameters parameters;
  /// They come from a load, and not from the testbed file.
  bool is_loaded = false;
  /// The node should have other rules, and serves nothing of the site until it does.
  bool is_lacking = false;
};

struct CertificateStatus {
  std::string file;
  std::string name;
  /// Negative once it has expired.
  std::int64_t seconds_left = 0;
};

struct FullStatus : Status {
  /// The sites that have rules, or should have.
  std::map<std::string, RulesStatus> rules{};
  /// For each of its own sites: where in a deployment a load of rules goes.
  std::map<std::string, std::string> rules_slots{};
  std::vector<ee::ServerHealth> servers{};
  std::optional<pages::DiskStatus> disk{};
  std::vector<CertificateStatus> certificates{};
};

FullStatus full_status_of(Node& node);

/// As in status.hpp.
std::string to_json(const FullStatus& status);
std::string to_json(const std::vector<FullStatus>& nodes);
FullStatus full_status_from_json(std::string_view text);

}  // namespace hc::mesh
