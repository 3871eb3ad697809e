#pragma once

#include <list>
#include <map>
#include <string>

#include "io/listener.hpp"
#include "overlay/live/identity.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

struct Peer {
  mesh::Neighbour link;
  Address address;
};

/// A node's overlay connections: it listens for neighbours and client shims, and keeps dialling the
/// neighbours that it has no link to.
///
/// Both ends dial, but where both know of the link only the call from the end whose name sorts first is
/// taken. The other end's call just shows that it is up, and gets it called back at once.
class Links {
 public:
  /// Throws Error if it cannot listen.
  Links(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen,
        const std::vector<Peer>& peers);
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  ~Links();

  /// Dials the new ones, and takes the costs and delays of the rest. Routes avoid a link that has gone, and
  /// it is closed after `drain_timeout`.
  void set_peers(const std::vector<Peer>& peers);

  /// The steps of leaving the overlay. It takes and makes no more connections, and has routes avoid the node.
  void begin_leaving();
  /// Whether a neighbour or shim has yet to receive something.
  bool has_output() const;
  /// It ends each connection once all that is queued has gone, and waits for the other side to close.
  void hang_up();
  bool has_connections() const { return !connections_.empty(); }

 private:
  class Connection;
  struct Dialling {
    Peer peer;
    Time next_attempt;
    Duration pause;
  };

  void close_retired();
  void dial_missing();
  std::optional<mesh::Neighbour> admit(const Connection& connection, const mesh::Neighbour& caller);
  void remove_ended();

  io::Loop& loop_;
  mesh::Node& node_;
  std::string token_;
  io::TlsPtr tls_;
  std::map<ee::NodeName, Dialling> peers_;
  /// Those that a reload has removed, with when their links close. Their own files may still name the link.
  std::map<ee::NodeName, Time> retired_;
  Alarm retirement_due_;
  Alarm dial_due_;
  io::Deferred removal_;
  std::list<Connection> connections_;
  /// Empty once it is leaving.
  std::optional<io::Listener> listener_;
};

}  // namespace hc::live
