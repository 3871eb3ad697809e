#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <vector>

#include "extensions/api/proxy.hpp"
#include "extensions/proxy/backends.hpp"
#include "extensions/proxy/compressor.hpp"
#include "extensions/proxy/mailbox.hpp"

namespace hopcache::proxy {

class ServerConnection;
struct ServerExchange;

/// An origin node's face towards its servers: it gives each request a connection, and keeps idle ones for
/// the next. It runs on the node's thread.
class ServerPool final : public ee::Face {
 public:
  explicit ServerPool(const ProxySetup& setup);
  ServerPool(const ServerPool&) = delete;
  ServerPool& operator=(const ServerPool&) = delete;
  ~ServerPool() override;

  void send(ee::Envelope&& envelope) override { from_node_.put(std::move(envelope)); }

  const ProxySetup& setup() const { return setup_; }
  Backends& backends() { return backends_; }
  const Backends& backends() const { return backends_; }
  /// Follows a change of the setup's sites.
  void reconfigure();
  void to_node(ee::TransferId id, ee::Capsule&& capsule);
  void end_transfer(ee::TransferId id) { transfers_.erase(id); }
  void start_on_new_connection(ServerExchange exchange);
  /// Gives it to a server that it has not been given to. Returns false, and leaves it alone, if there is
  /// none.
  bool dispatch(ServerExchange& exchange);
  /// Both may destroy the connection.
  void keep_idle(ServerConnection& connection);
  void close(ServerConnection& connection);

 private:
  void to_connection(ee::TransferId id, ee::Capsule&& capsule);
  void on_envelope(ee::Envelope&& envelope);
  void start(ServerConnection& connection, ServerExchange exchange);
  /// Null if there is none.
  ServerConnection* take_idle(ServerExchange& exchange);
  void sweep();

  const ProxySetup& setup_;
  ee::FaceId face_;
  Mailbox from_node_;
  Backends backends_{setup_};
  Compressor compressor_;
  boost::unordered_flat_map<ee::TransferId, ServerConnection*> transfers_;
  /// The idle ones that belong to one client each, the oldest first.
  std::vector<ServerConnection*> pinned_;
  boost::unordered_flat_map<ServerConnection*, std::unique_ptr<ServerConnection>> connections_;
  Alarm sweep_due_;
};

}  // namespace hopcache::proxy
