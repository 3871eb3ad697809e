#include "ee/faces.hpp"

namespace hc::ee {

FaceId Faces::add(Face& face, FaceInfo info) {
  if (free_.empty()) {
    free_.push_back(entries_.size());
    entries_.push_back({.id = FaceId{entries_.size()}});
  }
  Entry& added = entries_[free_.back()];
  free_.pop_back();
  added = {FaceId{static_cast<std::uint64_t>(added.id) + kPlaces}, &face, 0, 0, std::move(info)};
  if (added.info.kind == FaceKind::neighbour) neighbours_[added.info.name] = added.id;
  if (added.info.kind == FaceKind::server) server_ = added.id;
  ++version_;
  return added.id;
}

void Faces::remove(FaceId id) {
  if (entry(id) == nullptr) return;
  Entry& removed = entries_[place_of(id)];
  if (removed.info.kind == FaceKind::neighbour) unlist(id);
  if (server_ == id) server_ = FaceId::none;
  removed.face = nullptr;
  free_.push_back(place_of(id));
  ++version_;
}

void Faces::unlist(FaceId id) {
  Entry& unlisted = entries_[place_of(id)];
  if (neighbour(unlisted.info.name) == id) neighbours_.erase(unlisted.info.name);
  received_earlier_[unlisted.info.name] += std::exchange(unlisted.received, 0);
  ++version_;
}

FaceId Faces::neighbour(std::string_view name) const {
  const auto found = neighbours_.find(name);
  return found == neighbours_.end() ? FaceId::none : found->second;
}

std::map<NodeName, ByteCount, std::less<>> Faces::received() const {
  auto all = received_earlier_;
  for (const auto& [name, id] : neighbours_) all[name] += entries_[place_of(id)].received;
  return all;
}

}  // namespace hc::ee
