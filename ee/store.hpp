#pragma once

#include <array>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "ee/page.hpp"

namespace hopcache::ee {

/// The evictions of the cache extension, known here so that a name is checked without opening it.
inline constexpr std::array<std::string_view, 2> kEvictions{"lru", "lfu"};
/// Throws Error, with the names that would do, unless this is one of kEvictions.
void check_eviction(std::string_view name);

struct StoreSetup {
  ByteCount capacity = 0;
};

/// From a site to its eviction. Each entry is a partition; the empty name's takes all other sites.
using Partitions = std::map<std::string, std::string, std::less<>>;

/// The pages that a node holds. All the variants of a key are held, counted and evicted as one.
/// Only `find` may be called from other threads than the node's.
class Store {
 public:
  virtual ~Store() = default;

  /// The newest variant that suits the request, fresh or not.
  virtual PagePtr find(const http::Request& request) const = 0;
  virtual bool holds(std::string_view key) const = 0;
  virtual std::size_t objects() const = 0;
  virtual ByteCount bytes() const = 0;

  /// Tells the eviction of requests that a held page has served.
  virtual void touch(std::string_view key, std::uint64_t count) = 0;
  /// Keeps a page in place of the same variant, and appends a page for each key that had to go.
  /// Returns false if it can never fit.
  virtual bool insert(PagePtr page, std::vector<PagePtr>& evicted) = 0;
  /// Removes a key, and returns one of its pages if it had any.
  virtual PagePtr erase(std::string_view key) = 0;
  /// Re-indexes the pages under new partitions, and loses none.
  virtual void arrange(const Partitions& partitions) = 0;
};

}  // namespace hopcache::ee
