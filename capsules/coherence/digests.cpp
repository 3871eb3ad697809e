#include "capsules/coherence/digests.hpp"

#include <algorithm>
#include <boost/endian/conversion.hpp>

#include "ee/features.hpp"

namespace hc::capsules {
namespace {

/// A neighbour refuses a subject of over 1 MiB.
constexpr std::size_t kLongestDigestPiece = 512 * kKiB;
constexpr std::size_t kShortHashSize = sizeof(std::uint32_t);

template <class Number>
void append_little_endian(std::string& out, Number number) {
  boost::endian::native_to_little_inplace(number);
  out.append(reinterpret_cast<const char*>(&number), sizeof number);
}

const unsigned char* unsigned_bytes(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

/// An older release's digest has only URLs, so it goes back as far as the last purge of another kind.
std::string short_hashes_of(const ee::Purge& digest) {
  std::string hashes;
  for (const PurgeName name : unpack_names(digest.subject)) {
    const bool is_url = name.kind() == PurgeName::Kind::url || name.kind() == PurgeName::Kind::short_url;
    is_url ? append_little_endian(hashes, name.short_hash()) : hashes.clear();
  }
  return hashes;
}

}  // namespace

void pack_name(std::string& out, PurgeName name) { append_little_endian(out, name.bits()); }

PurgeNames unpack_names(std::string_view bytes) {
  PurgeNames names;
  for (; bytes.size() >= kNameSize; bytes.remove_prefix(kNameSize))
    names.emplace_back(boost::endian::load_little_u64(unsigned_bytes(bytes)));
  return names;
}

ee::Purge in_todays_form(ee::Purge purge) {
  if (purge.scope != ee::Purge::Scope::digest) return purge;
  ee::Purge digest = forgotten_purges(purge.issuer, purge.number);
  for (std::string_view rest = purge.subject; rest.size() >= kShortHashSize;
       rest.remove_prefix(kShortHashSize)) {
    pack_name(digest.subject, PurgeName(PurgeName::Kind::short_url, false, ee::Purge::Strength::hard,
                                        boost::endian::load_little_u32(unsigned_bytes(rest))));
  }
  return digest;
}

std::vector<ee::Purge> digest_for_link(const ee::Purge& digest, std::uint64_t features) {
  if ((features & ee::feature_named("purge-names")) == 0) {
    std::string hashes = (features & ee::feature_named("purge-digests")) != 0 ? short_hashes_of(digest) : "";
    // To an older release, the empty prefix says that the purges are forgotten.
    const auto scope = hashes.empty() ? ee::Purge::Scope::prefix : ee::Purge::Scope::digest;
    return {{.scope = scope, .subject = std::move(hashes), .issuer = digest.issuer, .number = digest.number}};
  }
  std::vector<ee::Purge> pieces;
  std::string_view rest = digest.subject;
  do {
    const std::string_view piece = rest.substr(0, kLongestDigestPiece);
    rest.remove_prefix(piece.size());
    pieces.push_back(forgotten_purges(digest.issuer, digest.number - rest.size() / kNameSize));
    pieces.back().subject = piece;
  } while (!rest.empty());
  return pieces;
}

}  // namespace hc::capsules
