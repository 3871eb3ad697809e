#pragma once

#include <list>
#include <map>
#include <string>

#include "io/listener.hpp"
#include "overlay/live/identity.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

/// A neighbour that the testbed file names, and where to dial it.
struct Peer {
  mesh::Neighbour link;
  Address address;
};

/// A node's overlay connections: it listens for neighbours and client shims, and keeps dialling the
/// neighbours that have no link. Links owns the connections, and runs on the node's thread.
///
/// Both ends dial, but where both know of the link only the call from the end whose name sorts first is
/// taken. A call from the other end only shows that the caller is up, and is returned at once.
class Links {
 public:
  /// Throws Error if the address cannot be listened on.
  Links(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen,
        const std::vector<Peer>& peers);
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  ~Links();

  /// Dials the new peers, and takes the costs and delays of the others. Routes avoid the link to a peer that
  /// has gone, and that link is closed after `drain_timeout`.
  void set_peers(const std::vector<Peer>& peers);

  /// The first step of leaving the overlay: takes and makes no more connections, and has routes avoid the
  /// node.
  void begin_leaving();
  /// Whether a neighbour or shim has yet to receive something.
  bool has_output() const;
  /// Ends each connection once all that is queued has gone, and waits for the other side to close.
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
  /// The peers that a reload has removed, with when their links close. Their own files may still name the
  /// link.
  std::map<ee::NodeName, Time> retired_;
  Alarm retirement_due_;
  Alarm dial_due_;
  io::Deferred removal_;
  std::list<Connection> connections_;
  /// Empty once the node is leaving.
  std::optional<io::Listener> listener_;
};

}  // namespace hc::live
