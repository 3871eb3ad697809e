#include "capsules/cache/downstream.hpp"

#include <algorithm>

namespace hc::capsules {
namespace {

constexpr Duration kOwnClientMemory = std::chrono::minutes(10);

}  // namespace

void Downstream::note_request(ee::FaceId from, ee::SiteId site, std::string_view key, bool renewal) {
  if (site == ee::SiteId::none) return;
  const auto number = static_cast<std::size_t>(site);
  if (number >= sites_.size()) sites_.resize(number + 1);
  Askers& askers = sites_[number];
  if (!context_.faces.is_neighbour(from)) {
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
  for (Askers& askers : sites_) std::erase(askers.neighbours, face);
}

const Downstream::Askers* Downstream::askers_of(std::string_view site) const {
  const auto number = static_cast<std::size_t>(site.empty() ? ee::SiteId::none : context_.ways.id_of(site));
  return number < sites_.size() ? &sites_[number] : nullptr;
}

std::size_t Downstream::fan_out(std::string_view site) const {
  const Askers* askers = askers_of(site);
  return askers == nullptr ? 0 : askers->neighbours.size();
}

bool Downstream::covered(std::string_view site, std::string_view key) const {
  const Askers* askers = askers_of(site);
  const auto* faces = covering_.peek(key);
  if (askers == nullptr || faces == nullptr) return false;
  const auto& [neighbours, last_own_client] = *askers;
  if (last_own_client && context_.clock.now() - *last_own_client < kOwnClientMemory) return false;
  return !neighbours.empty() && std::ranges::includes(*faces, neighbours);
}

}  // namespace hc::capsules
