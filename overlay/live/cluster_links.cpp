#include "overlay/live/cluster_links.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/host_name.hpp"
#include "overlay/live/link_connection.hpp"

namespace hc::live {
namespace {

using Source = mesh::AddressBook::Source;

/// After this a replica takes itself to be alone, or cut off from those that have not answered.
constexpr Duration kLongestJoining = std::chrono::seconds(2);
/// Replicas that start together may each find the others missing from DNS, whose answers can last long.
constexpr Duration kLookUpPause = std::chrono::seconds(2);
constexpr Duration kWaitForCall = std::chrono::seconds(2);

std::uint64_t new_life() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return static_cast<std::uint64_t>(now / std::chrono::nanoseconds(1));
}

}  // namespace

ClusterLinks::ClusterLinks(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen)
    : Links(loop, node, identity, listen, {new_life(), listen}) {
  book_.note_own(own_.life);
  joining_ends_.ring_within(kLongestJoining);
}

void ClusterLinks::set_peers(const std::vector<Peer>& peers) {
  peers_ = peers;
  std::erase_if(names_, [&](const auto& name) {
    return std::ranges::none_of(peers, [&](const Peer& peer) { return peer.address.host == name.first; });
  });
  for (const Peer& peer : peers) {
    const std::string& host = peer.address.host;
    if (is_host_name(host)) names_.try_emplace(host, loop_, host, [this] { follow_names(); }, kLookUpPause);
  }
  follow_names();
}

void ClusterLinks::follow_names() {
  std::map<Address, Source> given;
  for (const auto& [link, address] : peers_) {
    const auto name = names_.find(address.host);
    if (name == names_.end()) {
      given[address] = Source::setting;
      continue;
    }
    for (const std::string& host : name->second.addresses()) given[{host, address.port}] = Source::dns;
  }
  book_.set_given(given, loop_.now());
  dial_due_.ring_within({});
}

void ClusterLinks::dial_missing() {
  if (is_leaving()) return;
  for (const Address& address : book_.take_due(loop_.now())) dial({{}, address});
  if (const Time next = book_.next_due(); next != Time::max()) dial_due_.ring_by(next);
  const auto is_unknown = [](const auto& name) { return name.second.addresses().empty(); };
  if (book_.has_tried_all() && std::ranges::none_of(names_, is_unknown))
    node_.enter(mesh::Node::Stage::owning);
}

ClusterLinks::Refusal ClusterLinks::judge(Connection& connection, const mesh::Hello& hello) {
  const auto& [life, announced, refusal] = hello.replica;
  const ee::NodeName& name = hello.sender.name;
  const ee::NodeName& own_name = node_.context().name;
  connection.life = life;
  if (connection.is_outgoing()) {
    book_.note_answer(connection.address, life, loop_.now());
  } else {
    connection.address = {announced.is_wildcard() ? connection.address.host : announced.host, announced.port};
  }
  if (life == own_.life) return Refusal::linked_already;
  if (name == own_name)
    return refuse_name(connection,
                       fmt::format("the replica at {} is called '{}' too", connection.address.text(), name));
  if (refusal == Refusal::name_in_use) {
    return refuse_name(connection, fmt::format("{} at {} has a link to another replica that is called '{}'",
                                               name, connection.address.text(), own_name));
  }
  if (refusal != Refusal::none) return refusal;
  // When two call each other, the call from the name that sorts first is taken.
  const bool is_crossing =
      !connection.is_outgoing() && own_name < name && book_.is_dialling(connection.address);
  return is_crossing || is_leaving() ? Refusal::linked_already : make_way_for(connection, name);
}

// Of two replicas with one name the elder stays, so that all the others choose the same.
ClusterLinks::Refusal ClusterLinks::make_way_for(Connection& connection, const ee::NodeName& name) {
  const auto other = std::ranges::find_if(connections_, [&](const Connection& one) {
    return one.session().is_established() && one.session().neighbour() == name;
  });
  if (other == connections_.end()) return Refusal::none;
  if (other->life == connection.life) {
    if (!connection.is_outgoing() || other->is_outgoing() || name < node_.context().name)
      return Refusal::linked_already;
    other->session().end("both ends have called");
  } else if (other->session().is_peer_leaving()) {
    other->session().retire();
  } else if (connection.life < other->life) {
    other->session().end("an older replica has its name");
  } else {
    return refuse_name(connection, fmt::format("the replica at {} is called '{}', like the one at {}",
                                               connection.address.text(), name, other->address.text()));
  }
  return Refusal::none;
}

ClusterLinks::Refusal ClusterLinks::refuse_name(Connection& connection, const std::string& why) const {
  node_.context().counters.report(ee::Counter::names_refused,
                                  why + "; the name is in use, so give each its own --name");
  connection.trouble = {why, true};
  return Refusal::name_in_use;
}

std::optional<mesh::Neighbour> ClusterLinks::admit(Connection& connection, const mesh::Neighbour& caller) {
  connection.is_admitted = true;
  book_.note_linked(connection.address, caller.name, connection.life, loop_.now());
  return mesh::Neighbour{caller.name};
}

mesh::Peers ClusterLinks::peers_for(const Connection& connection) const {
  mesh::Peers peers;
  for (const Connection& other : connections_) {
    if (other.is_admitted && &other != &connection && !other.has_ended() &&
        !other.session().is_peer_leaving() && peers.addresses.size() < mesh::Peers::kMost)
      peers.addresses.push_back(other.address);
  }
  return peers;
}

void ClusterLinks::on_peers(const Connection& connection, const mesh::Peers& peers) {
  // Those that the first greeting does not name have most likely joined later, and are calling already.
  const Duration wait = std::exchange(has_been_greeted_, true) ? kWaitForCall : Duration(0);
  for (const Address& address : peers.addresses) book_.hear_of(address, loop_.now(), wait);
  book_.note_greeted(connection.life);
  dial_due_.ring_within({});
}

void ClusterLinks::on_ended(const Connection& connection) {
  if (connection.is_admitted) {
    book_.note_lost(connection.life, connection.session().is_peer_leaving(), loop_.now());
  } else if (connection.is_outgoing() && (connection.life == 0 || connection.trouble.is_refusal)) {
    book_.note_failure(connection.address, connection.trouble.text, connection.trouble.is_refusal,
                       loop_.now());
  }
}

}  // namespace hc::live
