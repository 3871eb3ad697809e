#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "ee/eviction_choice.hpp"
#include "ee/program.hpp"
#include "pages/page.hpp"

namespace hopcache::pages {

/// What a page takes of a cache's capacity: its memory when live; its size, or 1, in experiments.
enum class Measure : std::uint8_t { memory, size, objects };

/// For a page of which only the size is known, with a head of the usual length.
inline ByteCount room_for(ByteCount size, Measure measure) {
  constexpr ByteCount kUsualOverhead = 1000;
  if (measure == Measure::objects) return 1;
  return measure == Measure::size ? size : std::max(size, size + kUsualOverhead);
}

inline ByteCount room_of(const Page& page, Measure measure) {
  return measure == Measure::memory ? page.footprint() : room_for(page.size(), measure);
}

struct StoreSetup {
  ByteCount capacity;
  const Clock& clock;
  Measure measure = Measure::memory;
};

/// From a site to its eviction. Each entry is a partition; the empty name's takes all other sites.
using Partitions = std::map<std::string, std::string, std::less<>>;

/// The pages that a node holds. All the variants of a key are held, counted and evicted as one.
/// Only `find` may be called from other threads than the node's.
class Store {
 public:
  virtual ~Store() = default;

  /// The newest variant that suits the request, fresh or not. One without a selector suits any request, and
  /// is chosen only if no other does (RFC 9111, section 4.1).
  virtual PagePtr find(const http::Request& request) const = 0;
  virtual PagePtr newest(const http::CacheKey& key) const = 0;
  /// The newest comes last.
  virtual std::vector<PagePtr> variants(const http::CacheKey& key) const = 0;
  virtual bool holds(const http::CacheKey& key) const = 0;
  virtual std::size_t objects() const = 0;
  virtual ByteCount bytes() const = 0;
  /// The sum of its pages' `large_size`.
  virtual ByteCount large_bodies() const = 0;
  /// How many variants have had to make room for others of their key.
  virtual std::uint64_t variants_evicted() const = 0;
  /// Visits every variant of every key, with the requests that its key has served. It must change nothing.
  virtual void for_each(const std::function<void(const PagePtr&, std::uint64_t requests)>& visit) const = 0;
  /// Gives every variant of a key this expiry, `combined` with its own.
  virtual void set_expiry(const http::CacheKey& key, const ExpiryPtr& expiry) = 0;

  /// Tells the eviction of requests that a held page has served.
  virtual void touch(const http::CacheKey& key, std::uint64_t count) = 0;
  /// Says which variant of its key they were for.
  virtual void touch_variant(const Page& page) = 0;
  virtual void weigh(const http::CacheKey& key, double weight) = 0;
  /// See NodeApi::victims.
  virtual std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount room) = 0;
  /// Keeps a page in place of the same variant and of `replaced`, which may be null, and appends the newest
  /// page of each key that had to go. A page without a selector replaces all its key's. Returns false if it
  /// can never fit, or if the eviction would rather keep what it has.
  virtual bool insert(PagePtr page, const Page* replaced, std::vector<PagePtr>& evicted) = 0;
  /// Removes one variant. Returns false, and does nothing, unless its key has others.
  virtual bool erase_variant(const Page& page) = 0;
  /// Removes a key, and returns its newest page if it had any.
  virtual PagePtr erase(const http::CacheKey& key) = 0;
  /// Appends the newest page of each key that no longer fits.
  virtual void resize(ByteCount capacity, std::vector<PagePtr>& evicted) = 0;
  /// Re-indexes the pages under new partitions, and loses none.
  virtual void arrange(const Partitions& partitions) = 0;
};

}  // namespace hopcache::pages
