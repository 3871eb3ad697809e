#pragma once

#include <map>
#include <set>

#include "base/time.hpp"
#include "ee/control.hpp"

namespace hc::mesh {

/// Decides how long the advert of a node that is out of reach stays on the map. While the advert stays, the
/// node keeps its sites, so their requests fail and do not go to the server of "*".
///
/// A member, which the testbed file names, is never forgotten. A guest, which has joined without being in the
/// file, is forgotten after `kGuestsAbsence`. Any other node is forgotten at once: a reload has removed it,
/// or it was dead already when its advert came.
class Roster {
 public:
  using Names = std::set<ee::NodeName, std::less<>>;
  static constexpr Duration kGuestsAbsence = std::chrono::hours(1);

  /// Until there are members, every node is a guest.
  void set_members(Names members);

  void note_in_reach(const ee::NodeName& node);
  /// Returns the time at which to forget the node.
  Time note_out_of_reach(const ee::NodeName& node, Time now);

 private:
  Names members_;
  /// Former members, which do not become guests by running on after the reload that removed them.
  Names removed_;
  /// The time at which each guest is forgotten, which is `Time::max()` while it is in reach.
  std::map<ee::NodeName, Time> guests_;
};

}  // namespace hc::mesh
