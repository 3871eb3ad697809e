// Between a live node and the proxy extension.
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

struct Server {
  Address address;
  /// Replaces the client's Host, unless empty.
  std::string host;
  io::Secured secured;
};

struct SiteServers {
  /// The usual ones are under the empty name.
  std::map<std::string, std::vector<Server>, std::less<>> groups;
  /// The path of its health checks, if it has any, and their Host.
  std::string health;
  std::string canonical_host;
  bool has_other_origins = false;
  bool compresses = false;
};

/// What a reload can change.
struct ProxySettings {
  ee::Limits limits;
  /// What is known of the overlay's edges, this one included.
  enum class Https : std::uint8_t { nowhere, may_come, somewhere };
  Https https = Https::nowhere;

  /// For an edge.
  io::TlsPtr tls;
  std::vector<Subnet> trusted_proxies;
  bool requires_proxy_header = false;
  std::optional<std::vector<Subnet>> purge_from;
  /// For an origin node.
  std::map<std::string, SiteServers, std::less<>> sites;
};

struct ProxySetup : ProxySettings {
  /// The node's own loop. All three outlive the proxy.
  io::Loop& loop;
  ee::Host& node;
  ee::Counters& counters;
  ee::NodeName name;

  /// For an edge.
  std::optional<Address> listen{};
  std::optional<Address> listen_securely{};
  unsigned threads = 1;
  /// A Host that names the listener stands for the default site.
  bool listener_is_default_site = false;
  /// The host names that count for that, beside the listener's IP addresses.
  std::vector<std::string> listener_aliases{};
  std::filesystem::path access_log{};
};

/// It serves until it is destroyed. Its factory throws Error.
class Proxy {
 public:
  virtual ~Proxy() = default;
  /// Starts the access log afresh under its name, after the file has been rotated.
  virtual void reopen_log() = 0;
  /// Connections and transfers go on.
  virtual void reconfigure(const ProxySettings& settings) = 0;
  virtual std::vector<ee::ServerHealth> server_health() const = 0;
  /// Takes no more connections, closes the idle ones, and ends each other after its response.
  virtual void drain() = 0;
  virtual bool has_clients() const = 0;
};

}  // namespace hc::proxy
