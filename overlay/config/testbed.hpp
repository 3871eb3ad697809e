// What a testbed file says, as docs/testbed.md describes it. node_settings.cpp declares the keys and flags.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "base/network.hpp"
#include "capsules/shipped.hpp"
#include "ee/limits.hpp"
#include "overlay/credentials/credentials.hpp"
#include "overlay/mesh/advert.hpp"

namespace hc::config {

/// An address to listen on, which may still be a host name.
struct ListenAddress {
  Address address;
  /// Where the address was given, as the start of a message: "FILE:LINE" or a flag.
  std::string source;

  /// The address with an IP address in place of a name. Throws Error.
  Address resolve() const;
};

/// An HTTP server behind an origin node.
struct ServerConfig {
  Address address;
  /// Replaces the client's Host, unless empty.
  std::string host;
  /// The name that an https server's certificate must have. Empty for an http server.
  std::string tls_name;

  bool is_https() const { return !tls_name.empty(); }
};

/// A site, as one of its origin nodes serves it.
struct SiteConfig {
  /// A Host, "*." and a domain, or "*".
  std::string name;
  /// By group. The group with the empty name takes the requests that the rules send to no other group.
  std::map<std::string, std::vector<ServerConfig>> servers;
  ee::SitePolicy policy;
  /// The file of the authority that vouches for the https servers. Empty for the system's authorities.
  std::filesystem::path authority;
  /// The path at which the servers are checked. Empty for no checks.
  std::string health;
  /// A shipped name, or a path relative to `Testbed::folder`. Empty for a site without rules.
  std::string rules;
  ee::Parameters rules_parameters;
  /// Where the rules were named, as in `ListenAddress::source`.
  std::string rules_source;
  bool compresses = false;

  /// The server whose Host, or else address, is in the keys of the pages of the site "*". The site must have
  /// a server, as every site that was read from a file or from flags has.
  const ServerConfig& first_server() const { return servers.at({}).at(0); }
  /// The site's name, canonical host and policy, for an advert.
  mesh::AdvertisedSite announcement() const;
};

/// These three throw Error.
std::string parse_host(std::string_view text);
std::string parse_site_name(std::string_view text);
ServerConfig parse_server_url(std::string_view url);

struct DiskConfig {
  /// 0 for a node without a disk.
  ByteCount size = 0;
  std::filesystem::path path;
  /// Bytes a second, or 0 for no limit.
  ByteCount write_rate = 0;
};

/// What makes a node one of a cluster's replicas.
struct ClusterConfig {
  /// Each is a replica's address, or a name that stands for any number of those.
  std::vector<Address> peers;
  /// The first file's secret is shown to others, and all are accepted.
  std::vector<std::filesystem::path> secrets;
};

/// One node's entry in a testbed.
struct NodeConfig {
  ee::NodeName name;
  /// A node of a testbed file has `overlay` and `admin`. A node that stands alone has no `overlay`. A
  /// replica's is the address in its setting `cluster`.
  std::optional<ListenAddress> overlay;
  std::optional<ListenAddress> admin;
  std::optional<ListenAddress> http;
  std::optional<ListenAddress> https;
  std::optional<ListenAddress> probes;
  std::optional<ClusterConfig> cluster;
  /// How long the node goes on taking clients after it has been told to stop.
  Duration drain_delay{};
  /// The files of each HTTPS certificate chain and of its key.
  std::vector<std::pair<std::filesystem::path, std::filesystem::path>> certificates;
  ByteCount cache = 64 * kMiB;
  DiskConfig disk;
  capsules::EvictionSetup eviction;
  unsigned threads = 1;
  /// The sites whose origin node this node is.
  std::vector<SiteConfig> sites;
  std::filesystem::path access_log;
  /// The folder for what the node remembers over a restart. Empty for the default.
  std::filesystem::path state;
  std::vector<Subnet> trusted_proxies;
  /// A trusted proxy's connection is closed unless it starts with a PROXY header.
  bool requires_proxy_header = false;
  /// Who may send PURGE. Without a list, PURGE goes to the server like any other method.
  std::optional<std::vector<Subnet>> purge_from;
  std::vector<mesh::Neighbour> neighbours;

  bool is_edge() const { return http || https; }
  std::vector<ListenAddress> listeners() const {
    std::vector<ListenAddress> all;
    for (const auto& listener : {overlay, admin, http, https, probes}) {
      if (listener) all.push_back(*listener);
    }
    return all;
  }
  /// Where clients find an edge, as in http://127.0.0.1:8080.
  std::vector<std::string> urls() const;
};

/// The nodes of one overlay, and what they have in common. A node that stands alone is a testbed of one.
struct Testbed {
  /// A shipped name, or a path relative to `folder`.
  std::string heuristic = "threshold-push";
  /// Where the heuristic was named, as in `ListenAddress::source`.
  std::string heuristic_source;
  ee::Parameters parameters;
  std::filesystem::path folder;
  ee::Limits limits;
  /// In the order of the file.
  std::vector<NodeConfig> nodes;
  /// Empty for a node that stands alone.
  std::filesystem::path file;
  /// The folder in which the credentials are or would be, and the line that names the folder, if one does.
  std::filesystem::path credentials;
  std::string credentials_source;
  /// For a testbed that its running nodes have described: the node that was asked, and the Hosts that name
  /// the nodes' listeners.
  ee::NodeName described_by;
  std::vector<std::string> listener_names;

  /// If one node is a replica, all are.
  bool is_cluster() const { return !nodes.empty() && nodes.front().cluster; }
  /// A cluster's only node stands for every replica, and is given this name. An empty name stands for the
  /// host's. Returns the name. Throws Error.
  ee::NodeName name_replica(ee::NodeName name);
  /// Throws Error, with the names of all the nodes.
  const NodeConfig& node(std::string_view name) const;
  /// Throws Error, with the line that names the heuristic, if its file cannot be read.
  ee::CodePtr read_heuristic() const;
  /// Null for a site without rules. Throws Error, with the line that names the rules, if they cannot be read.
  ee::CodePtr read_rules(const SiteConfig& site) const;
};

/// Both throw Error, as "FILE:LINE: message".
Testbed read_testbed(const std::filesystem::path& file);
Testbed parse_testbed(std::string_view text, const std::filesystem::path& file);

/// Nothing for a cluster, or a testbed that uses the token. Throws Error, saying how to make credentials, if
/// the testbed names a folder that is not there, or has no credentials and listens off loopback.
std::optional<credentials::Credentials> find_credentials(const Testbed& testbed);

}  // namespace hc::config
