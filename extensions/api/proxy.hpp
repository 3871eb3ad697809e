// Between a live node and the proxy extension.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "base/address.hpp"
#include "ee/counters.hpp"
#include "ee/host.hpp"
#include "ee/limits.hpp"
#include "io/loop.hpp"
#include "io/tls.hpp"
#include "pages/hit_path.hpp"

namespace hopcache::proxy {

struct Server {
  Address address;
  /// Replaces the client's Host, unless empty.
  std::string host;
  io::Secured secured;
};

struct ProxySetup {
  /// The node's own loop. All three outlive the proxy.
  io::Loop& loop;
  ee::Host& node;
  ee::Counters& counters;
  ee::NodeName name;
  ee::Limits limits;

  /// For an edge.
  std::optional<Address> listen;
  unsigned threads = 1;
  /// A Host that names the listener stands for the default site.
  bool listener_is_default_site = false;
  std::filesystem::path access_log;
  std::optional<Address> listen_securely;
  std::filesystem::path certificate;
  std::filesystem::path key;

  /// What is known of the overlay's edges, this one included.
  enum class Https : std::uint8_t { nowhere, may_come, somewhere };
  Https https = Https::nowhere;

  /// For an origin node: the server of each site.
  std::map<std::string, Server, std::less<>> servers;
};

/// It serves until it is destroyed. Its factory throws Error.
class Proxy {
 public:
  virtual ~Proxy() = default;
  /// Starts the access log afresh under its name, after the file has been rotated.
  virtual void reopen_log() = 0;
  /// Reads the certificate and key again, for new connections. If it throws Error, the old pair stays.
  virtual void reload_certificate() = 0;
  /// Takes no more connections, closes the idle ones, and ends each other after its response.
  virtual void drain() = 0;
  virtual bool has_clients() const = 0;
};

}  // namespace hopcache::proxy
