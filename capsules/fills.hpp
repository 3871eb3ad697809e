#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <string_view>

#include "base/bounded_table.hpp"
#include "base/time.hpp"
#include "http/cache_key.hpp"

namespace hc::capsules {

/// The pages that are on their way into a node's cache, so that no page is fetched for the cache twice at
/// once, or again and again in vain. Each `begin` has one `end`.
class Fills {
 public:
  /// Both take the hash of a key.
  void begin(std::uint64_t key) { ++under_way_[key]; }
  void end(std::uint64_t key);
  /// A fetch that was only for the cache has brought nothing to store, so the page is not worth trying for a
  /// while.
  void note_failure(std::string_view key, Time now);

  bool is_under_way(const http::CacheKey& key) const { return under_way_.contains(key.hash()); }
  bool is_worth_trying(std::string_view key, Time now) const;

 private:
  /// By a key's hash: how many fetches are filling it. The limit on transfers bounds the table.
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> under_way_;
  BoundedTable<Time> next_try_{256 * kKiB};
};

}  // namespace hc::capsules
