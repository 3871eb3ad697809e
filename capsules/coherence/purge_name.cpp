#include "capsules/coherence/purge_name.hpp"

#include <algorithm>

#include "capsules/coherence/digests.hpp"
#include "capsules/coherence/spellings.hpp"
#include "http/spelling.hpp"

namespace hc::capsules {
namespace {

using NameKind = PurgeName::Kind;
using PurgeStrength = ee::Purge::Strength;

constexpr std::uint64_t kShortHashMask = 0xffff'ffff;
/// A prefix's name has eight bits of its length above this many of its hash.
constexpr unsigned kPrefixHashBits = PurgeName::kHashBits - 8;

/// 0 for a purge that is confined to no site.
std::uint64_t site_seed(std::string_view site) { return site.empty() ? 0 : quick_hash(site) | 1U; }

/// For a URL, a path or a tag. Its low half does not depend on the site.
std::uint64_t subject_hash(std::string_view subject, std::uint64_t seed) {
  const std::uint64_t plain = quick_hash(subject);
  return seed == 0 ? plain : (quick_hash(subject, seed) & ~kShortHashMask) | (plain & kShortHashMask);
}

/// Gives the hashes of all the prefixes of a text in one pass.
class PrefixHash {
 public:
  explicit PrefixHash(std::uint64_t seed) : state_(seed ^ kMultiplier) {}

  void add(char byte) {
    state_ = (state_ ^ static_cast<unsigned char>(byte)) * kMultiplier;
    state_ ^= state_ >> 29U;
    ++length_;
  }
  std::uint8_t length() const { return length_; }
  std::uint64_t value() const {
    return std::uint64_t{length_} << kPrefixHashBits | (state_ * kMultiplier) >> (64 - kPrefixHashBits);
  }

 private:
  /// The golden ratio's fraction.
  static constexpr std::uint64_t kMultiplier = 0x9e37'79b9'7f4a'7c15;

  std::uint64_t state_;
  /// Modulo 256.
  std::uint8_t length_ = 0;
};

std::uint64_t prefix_hash(const std::string& prefix, std::uint64_t seed) {
  // A prefix that ends within an escape has no other spelling.
  const auto percent = prefix.rfind('%');
  const bool ends_in_escape = percent != std::string::npos && percent + 2 >= prefix.size();
  PrefixHash hash(seed);
  for (const char byte : ends_in_escape ? prefix : http::usual_spelling_of_prefix(prefix)) hash.add(byte);
  return hash.value();
}

std::string_view without_host(std::string_view url) {
  return url.substr(std::min(url.find('/'), url.size()));
}

}  // namespace

PurgeName::PurgeName(Kind kind, bool has_site, PurgeStrength strength, std::uint64_t hash)
    : bits_((static_cast<std::uint64_t>(kind) << 3U | (has_site ? 4U : 0U) | static_cast<unsigned>(strength))
                << kHashBits |
            (hash & ((std::uint64_t{1} << kHashBits) - 1))) {}

PurgeName PurgeName::of(const ee::Purge& purge) {
  const std::uint64_t seed = site_seed(purge.site);
  const auto name = [&](Kind kind, std::uint64_t hash) {
    return PurgeName(kind, seed != 0, purge.strength, hash);
  };
  if (purge.scope == ee::Purge::Scope::tag) return name(Kind::tag, subject_hash(purge.subject, seed));
  const bool is_path = purge.subject.starts_with('/');
  if (purge.scope == ee::Purge::Scope::prefix)
    return name(is_path ? Kind::path_prefix : Kind::url_prefix, prefix_hash(purge.subject, seed));
  return name(is_path ? Kind::path : Kind::url, subject_hash(http::usual_spelling(purge.subject), seed));
}

PurgeNames names_in(const ee::Purge& purge) {
  if (purge.scope != ee::Purge::Scope::names) return {PurgeName::of(purge)};
  if (is_forgotten(purge)) return {PurgeName(NameKind::forgotten, false, PurgeStrength::doubt, 0)};
  return unpack_names(purge.subject);
}

/// Lists a page's names for the purges of one site, or for those of none.
class NameForms::Lister {
 public:
  Lister(const NameForms& wanted, std::uint64_t seed, PurgeNames& names)
      : wanted_(wanted), seed_(seed), names_(names) {}

  void add_page(const PageIdentity& page) {
    add(NameKind::forgotten, 0);
    if (page.response != nullptr && wants(NameKind::tag)) {
      pages::for_each_tag(*page.response,
                          [&](std::string_view tag) { add(NameKind::tag, subject_hash(tag, seed_)); });
    }
    if (!wants(NameKind::url) && !wants(NameKind::path) && !wants(NameKind::short_url) && !wants_prefixes())
      return;
    add_url(page.key);
    if (page.response == nullptr || !page.response->terms.has_overlay_fields) return;
    if (const auto alias = alias_of(page.key, *page.response)) add_url(*alias);
  }

 private:
  /// A bit for each strength.
  unsigned strengths_of(NameKind kind) const {
    return (wanted_.forms_ >> PurgeName(kind, seed_ != 0, PurgeStrength::soft, 0).form()).to_ullong() & 7U;
  }
  bool wants(NameKind kind) const { return strengths_of(kind) != 0; }
  bool wants_prefixes() const { return wants(NameKind::url_prefix) || wants(NameKind::path_prefix); }

  void add(NameKind kind, std::uint64_t hash) {
    for (unsigned left = strengths_of(kind), strength = 0; left != 0; left >>= 1U, ++strength) {
      if ((left & 1U) != 0) names_.emplace_back(kind, seed_ != 0, static_cast<PurgeStrength>(strength), hash);
    }
  }

  void add_url(std::string_view url) {
    const auto respelt = http::respelt(url);
    const std::string_view usual = respelt ? *respelt : url;
    if (wants(NameKind::url)) add(NameKind::url, subject_hash(usual, seed_));
    if (wants(NameKind::path)) add(NameKind::path, subject_hash(without_host(usual), seed_));
    if (wants(NameKind::short_url)) add(NameKind::short_url, quick_hash(usual) & kShortHashMask);
    if (!wants_prefixes()) return;
    add_prefixes(usual);
    if (!respelt) return;
    // A prefix also takes what merely starts as it does, such as "/a/../b" for "/a/".
    add_prefixes(url);
    add_prefixes(http::usual_spelling_of_prefix(url));
  }

  void add_prefixes(std::string_view url) {
    add_prefixes(NameKind::url_prefix, url);
    add_prefixes(NameKind::path_prefix, without_host(url));
  }

  void add_prefixes(NameKind kind, std::string_view text) {
    if (!wants(kind)) return;
    PrefixHash hash(seed_);
    if (wanted_.lengths_[0]) add(kind, hash.value());
    for (const char byte : text) {
      hash.add(byte);
      if (wanted_.lengths_[hash.length()]) add(kind, hash.value());
    }
  }

  const NameForms& wanted_;
  std::uint64_t seed_;
  PurgeNames& names_;
};

void NameForms::add(PurgeName name) {
  forms_.set(name.form());
  if (name.kind() == NameKind::url_prefix || name.kind() == NameKind::path_prefix)
    lengths_.set(static_cast<std::uint8_t>(name.bits() >> kPrefixHashBits));
}

PurgeNames NameForms::names_of(const PageIdentity& page) const {
  PurgeNames names;
  Lister(*this, 0, names).add_page(page);
  if (!page.site.empty()) Lister(*this, site_seed(page.site), names).add_page(page);
  return names;
}

}  // namespace hc::capsules
