#pragma once

#include <map>

#include "io/name_watch.hpp"
#include "overlay/live/links.hpp"

namespace hc::live {

/// A replica's links. It dials every address that its peers' names have, or that another replica tells of,
/// and admits whoever has the secret and a name that is free.
class ClusterLinks final : public Links {
 public:
  ClusterLinks(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen);

  void set_peers(const std::vector<Peer>& peers) override;
  std::vector<mesh::AddressBook::Unlinked> unlinked() const override { return book_.unlinked(loop_.now()); }

 private:
  using Refusal = mesh::Introduction::Refusal;

  void follow_names();
  void dial_missing() override;
  Refusal judge(Connection& connection, const mesh::Hello& hello) override;
  Refusal make_way_for(Connection& connection, const ee::NodeName& name);
  Refusal refuse_name(Connection& connection, const std::string& why) const;
  std::optional<mesh::Neighbour> admit(Connection& connection, const mesh::Neighbour& caller) override;
  mesh::Peers peers_for(const Connection& connection) const override;
  void on_peers(const Connection& connection, const mesh::Peers& peers) override;
  void on_ended(const Connection& connection) override;

  std::vector<Peer> peers_;
  std::map<std::string, io::NameWatch> names_;
  mesh::AddressBook book_;
  bool has_been_greeted_ = false;
  Alarm dial_due_{loop_, [this] { dial_missing(); }};
  Alarm joining_ends_{loop_, [this] { node_.enter(mesh::Node::Stage::owning); }};
};

}  // namespace hc::live
