// Between a live node and the proxy extension.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "base/address.hpp"
#include "ee/host.hpp"
#include "ee/journal.hpp"
#include "ee/limits.hpp"
#include "io/loop.hpp"

namespace hopcache::io {

struct Server {
  Address address;
  /// Replaces the client's Host, unless empty.
  std::string host;
};

struct ProxySetup {
  /// The node's own loop. All three outlive the proxy.
  Loop& loop;
  ee::Host& node;
  ee::Journal& journal;
  ee::NodeName name;
  ee::Limits limits;

  /// For an edge.
  std::optional<Address> listen;
  unsigned threads = 1;
  /// A Host that names the listener stands for the default site.
  bool listener_is_default_site = false;
  std::filesystem::path access_log;

  /// For an origin node: the server of each site.
  std::map<std::string, Server, std::less<>> servers;
};

/// It serves until it is destroyed. Its factory throws Error.
class Proxy {
 public:
  virtual ~Proxy() = default;
  /// Starts the access log afresh under its name, after the file has been rotated.
  virtual void reopen_log() = 0;
};

}  // namespace hopcache::io
