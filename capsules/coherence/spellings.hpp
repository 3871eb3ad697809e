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

/// Finds a table's keys that are other spellings of one URL. It lists only those that are not in the usual
/// spelling, so the table that it serves bounds it.
class Spellings {
 public:
  /// For each key that enters the table, and each that leaves.
  void add(std::string_view key);
  void remove(std::string_view key);

  /// Lists a key of the table under an alias too, until it leaves. It keeps a key's latest few.
  void add_alias(std::string_view key, std::string_view alias);
  bool has_aliases() const { return !aliases_.empty(); }

  /// The keys that a purge of one URL may be about: the usual spelling, which the table may lack, and all the
  /// others that it has.
  std::vector<std::string> of(std::string_view url) const;

 private:
  void unlist(std::uint64_t url, std::string_view key);

  /// By the hash of the URL's usual spelling.
  std::multiset<std::pair<std::uint64_t, std::string>> unusual_;
  /// Those hashes for the aliases of each key, by its own hash.
  std::map<std::uint64_t, std::vector<std::uint64_t>> aliases_;
};

}  // namespace hc::capsules
