#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <string_view>

#include "base/bounded_table.hpp"
#include "base/time.hpp"
#include "http/cache_key.hpp"

namespace hc::capsules {

/// The pages that are on their way into a node's cache, so that none is fetched for it twice at once, or
/// again and again in vain.
class Fills {
 public:
  void begin(const http::CacheKey& key) { ++under_way_[key.hash()]; }
  void end(const http::CacheKey& key);
  /// A fetch that was only for the cache has brought nothing for it.
  void note_failure(std::string_view key, Time now);

  bool is_under_way(const http::CacheKey& key) const { return under_way_.contains(key.hash()); }
  bool is_worth_trying(std::string_view key, Time now) const;

 private:
  /// The fetches for each key's hash; the limit on transfers bounds it.
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> under_way_;
  BoundedTable<Time> next_try_{256 * kKiB};
};

}  // namespace hc::capsules
