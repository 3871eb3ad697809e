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

/// Owns one thread's connections to an origin node's servers. The pool gives each request a connection, and
/// keeps idle ones for later requests. `take` and `reconfigure` are for the node's thread, and the other
/// functions for the pool's own.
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

  /// The pool's copy of the setup, whose `loop` is the pool's own.
  const ProxySetup& setup() const { return setup_; }
  Backends& backends() { return backends_; }
  void to_node(ee::TransferId id, ee::Capsule&& capsule);
  void end_transfer(ee::TransferId id) { transfers_.erase(id); }
  void start_on_new_connection(ServerExchange&& exchange);
  /// Sends the exchange to the server that has been chosen for it, at once or when its body has been
  /// gathered.
  void send(ServerExchange&& exchange);
  /// Chooses a server that the exchange has not tried, and moves the exchange to `send`. Returns false, and
  /// leaves the exchange alone, if there is no such server.
  bool dispatch(ServerExchange& exchange);
  /// May close the connection instead. Closing destroys it.
  void keep_idle(ServerConnection& connection);
  void close(ServerConnection& connection);

 private:
  void to_connection(ee::TransferId id, ee::Capsule&& capsule);
  void on_envelope(ee::Envelope&& envelope);
  void start_on_any_connection(ServerExchange&& exchange);
  void start(ServerConnection& connection, ServerExchange&& exchange);
  /// Null if no idle connection suits the exchange.
  ServerConnection* take_idle(ServerExchange& exchange);
  void sweep();

  ProxySetup setup_;
  Backends& backends_;
  ToNode to_node_;
  Mailbox from_node_;
  Compressor compressor_;
  Gatherer gatherer_;
  boost::unordered_flat_map<ee::TransferId, ServerConnection*> transfers_;
  /// The idle connections that any client may use, by server, with the most recently used last.
  boost::unordered_flat_map<const Backend*, std::vector<ServerConnection*>> idle_;
  /// The idle connections that are pinned to one client each, the oldest first.
  std::vector<ServerConnection*> pinned_;
  boost::unordered_flat_map<ServerConnection*, std::unique_ptr<ServerConnection>> connections_;
  Alarm sweep_due_;
};

}  // namespace hc::proxy
