// Purges are found in hash tables, and never searched for. Each has a name, and a page can list the names of
// all the purges that would be about it.
#pragma once

#include <bitset>
#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>

#include "ee/control.hpp"
#include "pages/tags.hpp"

namespace hc::capsules {

/// Whether a purge is of one whole URL, so that only the spellings of its subject need be tried.
inline bool names_one_url(const ee::Purge& purge) {
  return purge.scope == ee::Purge::Scope::page && !purge.subject.starts_with('/');
}

/// A purge in eight bytes, the same for all spellings of its subject. Names cross links and are kept in
/// journals, so their bits must not change. From the highest: the kind (3), whether the purge is confined to
/// a site (1), its strength (2), and a hash of its subject and site (58).
class PurgeName {
 public:
  enum class Kind : std::uint8_t {
    url,
    /// A target on any host.
    path,
    url_prefix,
    path_prefix,
    tag,
    /// A URL from the digest of an older release, which has only 32 bits of its hash.
    short_url,
    /// Stands for purges that nobody remembers, and so is about every page.
    forgotten,
  };

  explicit PurgeName(std::uint64_t bits = 0) : bits_(bits) {}
  PurgeName(Kind kind, bool has_site, ee::Purge::Strength strength, std::uint64_t hash);
  /// For a purge of a page, a prefix or a tag.
  static PurgeName of(const ee::Purge& purge);

  std::uint64_t bits() const { return bits_; }
  /// The name's kind, confinement and strength as one number, below 64.
  unsigned form() const { return static_cast<unsigned>(bits_ >> kHashBits); }
  Kind kind() const { return static_cast<Kind>(form() >> 3U); }
  ee::Purge::Strength strength() const { return static_cast<ee::Purge::Strength>(form() & 3U); }
  /// For a URL or a tag: its hash without the site, as an older release's digest or a TagIndex has it.
  std::uint32_t short_hash() const { return static_cast<std::uint32_t>(bits_); }

  static constexpr unsigned kHashBits = 58;

 private:
  std::uint64_t bits_;
};

using PurgeNames = boost::container::small_vector<PurgeName, 16>;

/// A purge's own name, or for Scope::names those of the purges that it stands for.
PurgeNames names_in(const ee::Purge& purge);

/// What a purge can know a page by.
struct PageIdentity {
  std::string_view site;
  std::string_view key;
  /// For the page's tags and its alias. Null if the response is not known.
  const http::Response* response;
};

/// The forms that occur among some names, so that a page need not list its names of any other form.
class NameForms {
 public:
  void add(PurgeName name);
  /// The names in those forms of all the purges that would be about the page. A name may come twice.
  PurgeNames names_of(const PageIdentity& page) const;

 private:
  class Lister;

  std::bitset<64> forms_;
  /// The lengths of the prefixes among the names, modulo 256.
  std::bitset<256> lengths_;
};

/// Keeps a value for each of some purge names. The time to find those of a page does not depend on the size
/// of the table.
template <class Value>
class NameTable {
 public:
  using Found = boost::container::small_vector<std::pair<PurgeName, const Value*>, 4>;

  Value& operator[](PurgeName name) {
    forms_.add(name);
    return values_[name.bits()];
  }

  /// The purges that are about a page. The pointers last until the table changes.
  Found find(const PageIdentity& page) const {
    Found found;
    for (const PurgeName name : forms_.names_of(page)) {
      if (const auto entry = values_.find(name.bits()); entry != values_.end())
        found.emplace_back(name, &entry->second);
    }
    return found;
  }

  template <class Predicate>
  void erase_if(const Predicate& is_unwanted) {
    boost::unordered::erase_if(values_, [&](const auto& entry) { return is_unwanted(entry.second); });
  }
  std::size_t size() const { return values_.size(); }
  bool empty() const { return values_.empty(); }

 private:
  NameForms forms_;
  boost::unordered_flat_map<std::uint64_t, Value> values_;
};

}  // namespace hc::capsules
