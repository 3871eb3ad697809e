#include "ee/faces.hpp"

namespace hopcache::ee {

FaceId Faces::add(Face& face, FaceInfo info) {
  const FaceId id{++last_id_};
  if (info.kind == FaceKind::neighbour) neighbours_[info.name] = id;
  if (info.kind == FaceKind::server) server_ = id;
  faces_.emplace(id, Entry{&face, std::move(info)});
  return id;
}

void Faces::remove(FaceId id) {
  std::erase_if(neighbours_, [id](const auto& entry) { return entry.second == id; });
  if (server_ == id) server_ = FaceId::none;
  faces_.erase(id);
}

FaceId Faces::neighbour(std::string_view name) const {
  const auto found = neighbours_.find(name);
  return found == neighbours_.end() ? FaceId::none : found->second;
}

}  // namespace hopcache::ee
