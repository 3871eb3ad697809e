#pragma once

#include <string>

#include "overlay/live/admin_routes.hpp"
#include "overlay/live/identity.hpp"

namespace hc::live {

/// A node's admin address. It checks each caller, and hands on the calls. It serves on the node's thread,
/// from when it is made until it is destroyed.
class Admin {
 public:
  /// Throws Error if the address cannot be listened on. The loop and the counters must outlive it.
  Admin(io::Loop& loop, ee::Counters& counters, const Identity& identity, const Address& listen,
        io::HttpServer::Handler handler, std::function<bool()> is_draining);

  /// For new connections.
  void set_tls(io::TlsPtr tls);

 private:
  std::optional<io::Reply> check_authorization(const io::HttpHead& head) const;
  std::optional<io::Reply> health(const io::HttpHead& head) const;

  ee::Counters& counters_;
  std::function<bool()> is_draining_;
  /// Empty where TLS has checked the caller.
  std::string token_;
  io::HttpServer server_;
};

}  // namespace hc::live
