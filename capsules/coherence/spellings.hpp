#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace hopcache::capsules {

/// Finds a table's keys that are other spellings of one URL. It lists only those that are not in the usual
/// spelling, so the table that it serves bounds it.
class Spellings {
 public:
  /// For each key that enters the table, and each that leaves.
  void add(std::string_view key);
  void remove(std::string_view key);

  /// The usual spelling of a key, which the table may lack, and all the others that it has.
  std::vector<std::string> of(std::string_view key) const;

 private:
  /// By the hash of the usual spelling.
  std::unordered_multimap<std::uint64_t, std::string> unusual_;
};

}  // namespace hopcache::capsules
