#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "http/message.hpp"

namespace hc::capsules {

/// The URL that a page's first client asked for, if rules have given the page another key.
std::optional<std::string> alias_of(std::string_view key, const http::Response& page);

/// Finds the keys of some table that are other spellings of one URL. It lists only keys that are not in the
/// usual spelling, or have an alias, so that table bounds it.
class Spellings {
 public:
  /// Call these for each key that enters the table, and each that leaves.
  void add(std::string_view key);
  void remove(std::string_view key);

  /// Lists a key under an alias too, until the key is removed. Only a key's latest few aliases are kept.
  void add_alias(std::string_view key, std::string_view alias);
  bool has_aliases() const { return !aliases_.empty(); }

  /// The keys that a purge of one URL may be about: the usual spelling, which the table may lack, and all
  /// other spellings that the table has.
  std::vector<std::string> of(std::string_view url) const;

 private:
  void unlist(std::uint64_t url, std::string_view key);

  /// Each listed key, after the hash of its URL's usual spelling or of an alias.
  std::multiset<std::pair<std::uint64_t, std::string>> unusual_;
  /// By the hash of a key: the hashes of its aliases, the oldest first.
  std::map<std::uint64_t, std::vector<std::uint64_t>> aliases_;
};

}  // namespace hc::capsules
