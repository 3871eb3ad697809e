// All of a testbed file. Programs have been built against the layout of testbed.hpp, so what the file has
// gained since the first release is here, in a header that is not installed.
#pragma once

#include "base/network.hpp"
#include "overlay/mesh/testbed.hpp"

namespace hc::mesh {

/// The members are as in SiteConfig.
struct ServerConfig {
  Address address;
  std::string host;
  std::string tls_name;
};

struct FullSite : SiteConfig {
  /// Its servers but the first, by group. Those under the empty name share the first one's load.
  std::map<std::string, std::vector<ServerConfig>> more_servers{};
  /// The path that its servers are checked at, if any.
  std::string health{};
  /// A shipped name or a path, if it has any, and where they were given.
  std::string rules{};
  ee::Parameters rules_parameters{};
  std::string rules_source{};
  bool compresses = false;
};

struct DiskConfig {
  static constexpr ByteCount kSmallest = kMiB;

  /// 0 for a node without one.
  ByteCount size = 0;
  std::filesystem::path path{};
  /// Bytes a second, or 0.
  ByteCount write_rate = 0;
};

/// Throws Error.
ByteCount parse_disk_size(std::string_view text);

/// What a node has beside its NodeConfig.
struct NodeExtras {
  /// As in NodeConfig.
  std::vector<FullSite> sites;
  std::vector<Subnet> trusted_proxies{};
  /// A trusted proxy's connection is closed unless it starts with a PROXY header.
  bool requires_proxy_header = false;
  /// Without it, PURGE goes to the server like any other method.
  std::optional<std::vector<Subnet>> purge_from{};
  DiskConfig disk{};
  /// Each HTTPS certificate with its key. NodeConfig has the first.
  std::vector<std::pair<std::filesystem::path, std::filesystem::path>> certificates{};
};

struct FullTestbed : Testbed {
  /// It has every node.
  std::map<ee::NodeName, NodeExtras, std::less<>> extras{};

  /// Null for a site without rules. Throws Error, with the line that names them, if they cannot be read.
  ee::CodePtr read_rules(const FullSite& site) const;
};

/// Both throw Error, as "FILE:LINE: message".
FullTestbed read_full_testbed(const std::filesystem::path& file);
FullTestbed parse_full_testbed(std::string_view text, const std::filesystem::path& file);

}  // namespace hc::mesh
