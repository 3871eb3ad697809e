#pragma once

#include <map>

#include "overlay/live/links.hpp"

namespace hc::live {

/// The links that a testbed file names. It keeps dialling the neighbours that have none.
///
/// Both ends dial, but where both know of the link only the call from the end whose name sorts first is
/// taken. A call from the other end only shows that the caller is up, and is returned at once.
class TestbedLinks final : public Links {
 public:
  TestbedLinks(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen);

  /// Dials the new peers, and takes the costs and delays of the others. Routes avoid the link to a peer that
  /// has gone, and that link is closed after `drain_timeout`.
  void set_peers(const std::vector<Peer>& peers) override;

 private:
  struct Dialling {
    Peer peer;
    Time next_attempt;
    Duration pause;
  };

  void close_retired();
  void dial_missing() override;
  std::optional<mesh::Neighbour> admit(Connection& connection, const mesh::Neighbour& caller) override;

  std::map<ee::NodeName, Dialling> peers_;
  /// The peers that a reload has removed, with when their links close. Their own files may still name the
  /// link.
  std::map<ee::NodeName, Time, std::less<>> retired_;
  Alarm retirement_due_{loop_, [this] { close_retired(); }};
  Alarm dial_due_{loop_, [this] { dial_missing(); }};
};

}  // namespace hc::live
