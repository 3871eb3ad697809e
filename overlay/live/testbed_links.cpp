#include "overlay/live/testbed_links.hpp"

#include <algorithm>

#include "overlay/live/link_connection.hpp"

namespace hc::live {
namespace {

constexpr Duration kFirstPause = std::chrono::milliseconds(50);
constexpr Duration kLongestPause = std::chrono::seconds(1);

}  // namespace

TestbedLinks::TestbedLinks(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen)
    : Links(loop, node, identity, listen) {}

void TestbedLinks::set_peers(const std::vector<Peer>& peers) {
  auto gone = std::exchange(peers_, {});
  for (const Peer& peer : peers) {
    gone.erase(peer.link.name);
    const bool was_retired = retired_.erase(peer.link.name) != 0;
    peers_.emplace(peer.link.name, Dialling{peer, loop_.now(), kFirstPause});
    for (Connection& connection : connections_) {
      if (connection.session().neighbour() != peer.link.name) continue;
      was_retired ? connection.session().end("its link is being made anew")
                  : connection.session().change_link(peer.link);
    }
  }
  for (const auto& [name, dialling] : gone) {
    node_.withdraw_link(name);
    retirement_due_.ring_by(retired_[name] = loop_.now() + node_.context().limits.drain_timeout);
  }
  dial_due_.ring_within({});
}

void TestbedLinks::close_retired() {
  for (Connection& connection : connections_) {
    const auto retired = retired_.find(connection.session().neighbour());
    if (retired == retired_.end()) continue;
    retired->second <= loop_.now() ? connection.hang_up() : retirement_due_.ring_by(retired->second);
  }
}

void TestbedLinks::dial_missing() {
  if (is_leaving()) return;
  const Time now = loop_.now();
  for (auto& [name, dialling] : peers_) {
    const auto is_for_peer = [&peer = name](Connection& connection) {
      return connection.session().neighbour() == peer;
    };
    if (std::ranges::any_of(connections_, is_for_peer)) continue;
    if (dialling.next_attempt > now) {
      dial_due_.ring_by(dialling.next_attempt);
      continue;
    }
    dialling.next_attempt = now + dialling.pause;
    dialling.pause = std::min(dialling.pause * 2, kLongestPause);
    dial(dialling.peer);
  }
}

std::optional<mesh::Neighbour> TestbedLinks::admit(Connection& connection, const mesh::Neighbour& caller) {
  if (retired_.contains(caller.name)) return std::nullopt;
  // The caller has taken over from a process that is still finishing its transfers.
  for (Connection& other : connections_) {
    mesh::Session& session = other.session();
    if (session.is_established() && session.is_peer_leaving() && session.neighbour() == caller.name)
      session.retire();
  }
  const auto known = peers_.find(caller.name);
  if (known != peers_.end() && !connection.is_outgoing() && node_.context().name < caller.name) {
    known->second.next_attempt = loop_.now();
    return std::nullopt;
  }
  // A neighbour that calls again has lost the old connection, whether or not this side has noticed.
  for (Connection& other : connections_) {
    if (&other != &connection && other.session().neighbour() == caller.name)
      other.session().end("it has called again");
  }
  if (known == peers_.end()) return caller;
  known->second.pause = kFirstPause;
  return known->second.peer.link;
}

}  // namespace hc::live
