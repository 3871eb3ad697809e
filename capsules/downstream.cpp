#include "capsules/downstream.hpp"

#include <algorithm>

namespace hopcache::capsules {
namespace {

constexpr std::size_t kMostSites = 4096;
constexpr Duration kOwnClientMemory = std::chrono::minutes(10);

}  // namespace

void Downstream::note_request(ee::FaceId from, std::string_view site, std::string_view key, bool renewal) {
  auto found = sites_.find(site);
  if (found == sites_.end()) {
    if (sites_.size() == kMostSites) return;
    found = sites_.emplace(site, Askers{}).first;
  }
  Askers& askers = found->second;
  if (context_.faces.name_of(from).empty()) {
    askers.last_own_client = context_.clock.now();
    return;
  }
  const auto place = std::ranges::lower_bound(askers.neighbours, from);
  if (place == askers.neighbours.end() || *place != from) askers.neighbours.insert(place, from);
  if (!renewal && !covering_.empty()) note_covered(from, key, false);
}

void Downstream::note_covered(ee::FaceId from, std::string_view key, bool covered) {
  const auto* known = covering_.peek(key);
  if (known == nullptr && !covered) return;
  auto faces = known != nullptr ? *known : std::vector<ee::FaceId>();
  std::erase_if(faces, [&](ee::FaceId face) { return face == from || context_.faces.find(face) == nullptr; });
  if (covered) faces.insert(std::ranges::lower_bound(faces, from), from);
  if (faces.empty()) {
    covering_.erase(key);
  } else {
    const ByteCount size = faces.capacity() * sizeof(ee::FaceId);
    covering_.put(key, std::move(faces), size);
  }
}

void Downstream::forget(ee::FaceId face) {
  for (auto& [site, askers] : sites_) std::erase(askers.neighbours, face);
}

std::size_t Downstream::fan_out(std::string_view site) const {
  const auto found = sites_.find(site);
  return found == sites_.end() ? 0 : found->second.neighbours.size();
}

bool Downstream::covered(std::string_view site, std::string_view key) const {
  const auto found = sites_.find(site);
  const auto* faces = covering_.peek(key);
  if (found == sites_.end() || faces == nullptr) return false;
  const auto& [neighbours, last_own_client] = found->second;
  if (last_own_client && context_.clock.now() - *last_own_client < kOwnClientMemory) return false;
  return !neighbours.empty() && std::ranges::includes(*faces, neighbours);
}

}  // namespace hopcache::capsules
