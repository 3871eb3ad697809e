// The testbed file, which docs/testbed.md describes.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "capsules/shipped.hpp"
#include "ee/limits.hpp"
#include "overlay/mesh/advert.hpp"

namespace hc::mesh {

struct ListenAddress {
  Address address;
  /// Where it was given, as the start of a message: "FILE:LINE" or a flag.
  std::string source;

  /// With an IP address in place of a name. Throws Error.
  Address resolve() const;
};

struct SiteConfig {
  /// A Host, "*." and a domain, or "*".
  std::string name;
  /// The first, of which the next members tell.
  Address server;
  /// Replaces the client's Host, unless empty.
  std::string host;
  ee::SitePolicy policy;
  /// For an https server: the name that its certificate must have, and who vouches for it, if not the
  /// system's authorities.
  std::string tls_name;
  std::filesystem::path authority;

  bool is_https() const { return !tls_name.empty(); }
  /// "*" leaves the client's Host as it was sent. Throws Error.
  void set_host(std::string_view text);
  AnnouncedSite announcement() const;
};

/// These throw Error.
std::string parse_host(std::string_view text);
std::string parse_site_name(std::string_view text);
/// A site without a name.
SiteConfig parse_server_url(std::string_view url);

struct NodeConfig {
  static constexpr unsigned kMostThreads = 256;

  ee::NodeName name;
  /// A node in a testbed has the first two.
  std::optional<ListenAddress> overlay;
  std::optional<ListenAddress> admin;
  std::optional<ListenAddress> http;
  ByteCount cache = 64 * kMiB;
  capsules::EvictionSetup eviction;
  unsigned threads = 1;
  std::vector<SiteConfig> sites;
  std::filesystem::path access_log;
  std::vector<Neighbour> neighbours;
  std::optional<ListenAddress> https;
  std::filesystem::path certificate;
  std::filesystem::path key;
  /// The folder for what it remembers over a restart, if not the default.
  std::filesystem::path state;

  bool is_edge() const { return http || https; }
  std::vector<ListenAddress> listeners() const;
  /// Where clients find an edge, as in http://127.0.0.1:8080.
  std::vector<std::string> urls() const;
};

struct Testbed {
  /// A shipped name, or a path relative to `folder`.
  std::string heuristic = "threshold-push";
  std::string heuristic_source;
  ee::Parameters parameters;
  std::filesystem::path folder;
  ee::Limits limits;
  /// In the order of the file.
  std::vector<NodeConfig> nodes;
  /// Empty for a node that stands alone.
  std::filesystem::path file;
  /// Where its credentials are or would be, and the line that says so, if one does.
  std::filesystem::path credentials;
  std::string credentials_source;

  /// Throws Error, with the names that there are.
  const NodeConfig& node(std::string_view name) const;
  /// Throws Error, with the line that names it, if the file cannot be read.
  ee::CodePtr read_heuristic() const;
};

/// Both throw Error, as "FILE:LINE: message".
Testbed read_testbed(const std::filesystem::path& file);
Testbed parse_testbed(std::string_view text, const std::filesystem::path& file);

}  // namespace hc::mesh
