// A digest stands for a run of one issuer's purges, and has only their names. Its scope is Scope::names.
#pragma once

#include <string>
#include <vector>

#include "capsules/coherence/purge_name.hpp"

namespace hc::capsules {

inline constexpr std::size_t kNameSize = sizeof(std::uint64_t);

void pack_name(std::string& out, PurgeName name);
/// Ignores bytes at the end that are too few for a name.
PurgeNames unpack_names(std::string_view bytes);

/// A digest without names. It stands for an issuer's purges up to `number`, whatever they were about.
inline ee::Purge forgotten_purges(std::uint64_t issuer = 0, std::uint64_t number = 0) {
  return {.scope = ee::Purge::Scope::names, .issuer = issuer, .number = number};
}
inline bool is_forgotten(const ee::Purge& purge) {
  return purge.scope == ee::Purge::Scope::names && purge.subject.size() < kNameSize;
}
/// How many of the issuer's purges a purge or a digest describes.
inline std::uint64_t purges_told_by(const ee::Purge& purge) {
  return purge.scope == ee::Purge::Scope::names ? purge.subject.size() / kNameSize : 1;
}

/// Turns an older release's digest into one of names, and returns any other purge as it is.
ee::Purge in_todays_form(ee::Purge purge);
/// What stands for a digest on a link with these features, in pieces that a neighbour will take.
std::vector<ee::Purge> digest_for_link(const ee::Purge& digest, std::uint64_t features);

}  // namespace hc::capsules
