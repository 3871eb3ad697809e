#include "overlay/mesh/roster.hpp"

#include <algorithm>

namespace hc::mesh {
namespace {

constexpr std::size_t kMostRemovedMembers = 65536;

}  // namespace

void Roster::set_members(Names members) {
  if (removed_.size() > kMostRemovedMembers) removed_.clear();
  removed_.merge(members_);
  members_ = std::move(members);
  for (const ee::NodeName& member : members_) removed_.erase(member);
  guests_.clear();
}

void Roster::note_in_reach(const ee::NodeName& node) {
  if (!members_.contains(node) && !removed_.contains(node)) guests_[node] = Time::max();
}

Time Roster::note_out_of_reach(const ee::NodeName& node, Time now) {
  if (members_.contains(node)) return Time::max();
  if (!members_.empty() && !guests_.contains(node)) return now;
  const auto guest = guests_.try_emplace(node, Time::max()).first;
  const Time due = guest->second = std::min(guest->second, now + kGuestsAbsence);
  if (due <= now) guests_.erase(guest);
  return due;
}

}  // namespace hc::mesh
