#pragma once

#include <map>

#include "extensions/proxy/server_exchange.hpp"

namespace hc::proxy {

/// Holds back the requests whose body has no length, for a server that may not read chunks. Only a server
/// that is known to speak HTTP/1.1 may be sent those (RFC 9112, section 6.1).
///
/// Such a body is gathered in memory, and sent with its length. If the server has never answered, and the
/// body is long or slow or has trailers, the server is asked `OPTIONS *` to learn whether chunks will do.
class Gatherer {
 public:
  using Send = std::function<void(ServerExchange)>;
  using ToNode = std::function<void(ee::TransferId, ee::Capsule&&)>;

  /// `gathered` counts the bytes that all the node's gatherers hold. `setup`, `backends` and `gathered` must
  /// outlive the gatherer.
  Gatherer(const ProxySetup& setup, Backends& backends, std::atomic<ByteCount>& gathered, Send send,
           ToNode to_node);

  /// Whether an exchange must wait here before it goes to the server that has been chosen for it.
  static bool must_hold(const ServerExchange& exchange);
  /// Keeps the exchange until its body has a length or its server is known to read chunks, and then gives it
  /// to `send`. If a long body takes `gathered` past `transfer_memory`, its request is answered with 411
  /// instead.
  void hold(ServerExchange exchange);
  /// Ignores a capsule for a request that is not held here.
  void on_capsule(ee::TransferId id, const ee::Capsule& capsule);

 private:
  struct Held {
    ServerExchange exchange;
    Alarm patience;
    /// True once asking for the server's version has been considered, which happens once for each request.
    bool has_asked = false;
  };

  void advance(ee::TransferId id);
  void ask_version(Held& held);
  void on_version(const BackendPtr& backend, const Probe::Result& result);
  void refuse(ee::TransferId id);

  const ProxySetup& setup_;
  Backends& backends_;
  std::atomic<ByteCount>& gathered_;
  Send send_;
  ToNode to_node_;
  std::map<ee::TransferId, Held> held_;
  /// The `OPTIONS *` requests that are under way.
  std::map<BackendPtr, Probe> probes_;
};

}  // namespace hc::proxy
