// What a live node and the proxy extension know of each other.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "base/address.hpp"
#include "base/network.hpp"
#include "ee/counters.hpp"
#include "ee/host.hpp"
#include "ee/limits.hpp"
#include "ee/server_health.hpp"
#include "io/loop.hpp"
#include "io/tls.hpp"
#include "pages/hit_path.hpp"

namespace hc::proxy {

/// One of a site's servers, as the testbed file gives it.
struct Server {
  Address address;
  /// The Host that the server is sent. If empty, the client's.
  std::string host;
  io::Secured secured;
};

/// What an origin node knows of one of its sites.
struct SiteServers {
  /// The servers by group. The usual group has the empty name.
  std::map<std::string, std::vector<Server>, std::less<>> groups;
  /// The path that health checks ask for. Empty if the site has none.
  std::string health;
  /// The Host of a health check, for a server that has no `host` of its own.
  std::string canonical_host;
  /// True if another origin node serves the site too.
  bool has_other_origins = false;
  bool compresses = false;
};

/// What a reload can change.
struct ProxySettings {
  ee::Limits limits;
  /// Whether any edge of the overlay, this one included, takes requests by https, itself or through a trusted
  /// proxy. `may_come` is for an overlay that such an edge could yet join.
  enum class Https : std::uint8_t { nowhere, may_come, somewhere };
  Https https = Https::nowhere;

  /// These four are for an edge.
  io::TlsPtr tls;
  std::vector<Subnet> trusted_proxies;
  bool requires_proxy_header = false;
  /// Who may send PURGE. Without a list, PURGE goes to the server like any other method.
  std::optional<std::vector<Subnet>> purge_from;
  /// For an origin node.
  std::map<std::string, SiteServers, std::less<>> sites;
};

/// All that a proxy is made with: the settings, and what stays fixed for its life.
struct ProxySetup : ProxySettings {
  /// The node's own loop. The loop, the node and the counters outlive the proxy.
  io::Loop& loop;
  ee::Host& node;
  ee::Counters& counters;
  ee::NodeName name;

  /// An edge's addresses for http and for https.
  std::optional<Address> listen{};
  std::optional<Address> listen_securely{};
  /// The number of workers. A single worker shares the node's thread.
  unsigned threads = 1;
  /// True if a Host that names the listener stands for the default site.
  bool listener_is_default_site = false;
  /// The host names that name the listener, besides localhost and its IP addresses.
  std::vector<std::string> listener_aliases{};
  std::filesystem::path access_log{};
};

/// A node's HTTP side, towards clients and servers, which serves until it is destroyed. Call it on the node's
/// thread. Its factory throws Error.
class Proxy {
 public:
  virtual ~Proxy() = default;
  /// Starts the access log afresh under its name, after the file has been rotated.
  virtual void reopen_log() = 0;
  /// Takes new settings. Connections and transfers go on.
  virtual void reconfigure(const ProxySettings& settings) = 0;
  virtual std::vector<ee::ServerHealth> server_health() const = 0;
  /// Goes on serving, but fails a balancer's health check, and asks clients not to keep their connections.
  virtual void wind_down() = 0;
  /// Takes no more connections, closes the idle ones, and ends each of the others after its response.
  virtual void drain() = 0;
  virtual bool has_clients() const = 0;
};

}  // namespace hc::proxy
