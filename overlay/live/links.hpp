#pragma once

#include <list>
#include <string>

#include "io/listener.hpp"
#include "overlay/live/identity.hpp"
#include "overlay/mesh/address_book.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

/// A neighbour that the testbed file names, and where to dial it. A replica's peers have no names.
struct Peer {
  mesh::Neighbour link;
  Address address;
};

/// A node's overlay connections: it listens for neighbours and client shims, and owns the connections. A
/// subclass says whom to dial and whom to admit. It runs on the node's thread.
class Links {
 public:
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  virtual ~Links();

  virtual void set_peers(const std::vector<Peer>& peers) = 0;
  /// For new connections. Those that are up stay.
  void set_tls(io::TlsPtr tls) { tls_ = std::move(tls); }
  /// For a replica: the peers to which it has no link.
  virtual std::vector<mesh::AddressBook::Unlinked> unlinked() const { return {}; }

  /// The first step of leaving the overlay: takes and makes no more connections, and has routes avoid the
  /// node.
  void begin_leaving();
  /// Whether a neighbour or shim has yet to receive something.
  bool has_output() const;
  /// Ends each connection once all that is queued has gone, and waits for the other side to close.
  void hang_up();
  bool has_connections() const { return !connections_.empty(); }

 protected:
  class Connection;

  /// Throws Error if the address cannot be listened on. `own` is for a replica.
  Links(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen,
        mesh::Introduction own = {});

  void dial(const Peer& peer);
  bool is_leaving() const { return !listener_; }

  /// These four are as in mesh::Session::Connection.
  virtual std::optional<mesh::Neighbour> admit(Connection& connection, const mesh::Neighbour& caller) = 0;
  virtual mesh::Introduction::Refusal judge(Connection& /*connection*/, const mesh::Hello& /*hello*/) {
    return {};
  }
  virtual mesh::Peers peers_for(const Connection& /*connection*/) const { return {}; }
  virtual void on_peers(const Connection& /*connection*/, const mesh::Peers& /*peers*/) {}
  virtual void on_ended(const Connection& /*connection*/) {}
  /// Called once connections that have ended are gone.
  virtual void dial_missing() = 0;

  io::Loop& loop_;
  mesh::Node& node_;
  mesh::Introduction own_;
  std::list<Connection> connections_;

 private:
  std::string token_;
  io::TlsPtr tls_;
  io::Deferred removal_;
  /// Empty once the node is leaving.
  std::optional<io::Listener> listener_;
};

}  // namespace hc::live
