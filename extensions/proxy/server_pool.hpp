#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <vector>

#include "extensions/api/proxy.hpp"
#include "extensions/proxy/backends.hpp"
#include "extensions/proxy/compressor.hpp"
#include "extensions/proxy/gatherer.hpp"
#include "extensions/proxy/mailbox.hpp"

namespace hc::proxy {

class ServerConnection;

/// One thread's connections to an origin node's servers: it gives each request one, and keeps idle ones for
/// the next. `take` and `reconfigure` are for the node's thread, and the rest for its own.
class ServerPool {
 public:
  using ToNode = std::function<void(ee::Envelope&&)>;

  ServerPool(const ProxySetup& setup, io::Loop& loop, Backends& backends, std::atomic<ByteCount>& gathered,
             ToNode to_node);
  ServerPool(const ServerPool&) = delete;
  ServerPool& operator=(const ServerPool&) = delete;
  ~ServerPool();

  void take(ee::Envelope&& envelope) { from_node_.put(std::move(envelope)); }
  void reconfigure(const ProxySettings& settings);

  /// Its `loop` is the pool's own.
  const ProxySetup& setup() const { return setup_; }
  Backends& backends() { return backends_; }
  void to_node(ee::TransferId id, ee::Capsule&& capsule);
  void end_transfer(ee::TransferId id) { transfers_.erase(id); }
  void start_on_new_connection(ServerExchange&& exchange);
  /// Sends it to the server that has been chosen for it, at once or when its body has been gathered.
  void send(ServerExchange&& exchange);
  /// Gives it to a server that it has not been given to. Returns false, and leaves it alone, if there is
  /// none.
  bool dispatch(ServerExchange& exchange);
  /// Both may destroy the connection.
  void keep_idle(ServerConnection& connection);
  void close(ServerConnection& connection);

 private:
  void to_connection(ee::TransferId id, ee::Capsule&& capsule);
  void on_envelope(ee::Envelope&& envelope);
  void start_on_any_connection(ServerExchange&& exchange);
  void start(ServerConnection& connection, ServerExchange&& exchange);
  /// Null if there is none.
  ServerConnection* take_idle(ServerExchange& exchange);
  void sweep();

  ProxySetup setup_;
  Backends& backends_;
  ToNode to_node_;
  Mailbox from_node_;
  Compressor compressor_;
  Gatherer gatherer_;
  boost::unordered_flat_map<ee::TransferId, ServerConnection*> transfers_;
  /// The one that was used last is at the back.
  boost::unordered_flat_map<const Backend*, std::vector<ServerConnection*>> idle_;
  /// The idle ones that belong to one client each, the oldest first.
  std::vector<ServerConnection*> pinned_;
  boost::unordered_flat_map<ServerConnection*, std::unique_ptr<ServerConnection>> connections_;
  Alarm sweep_due_;
};

}  // namespace hc::proxy
