#pragma once

#include <boost/unordered/unordered_flat_map.hpp>

#include "base/bounded_table.hpp"
#include "capsules/coherence/purge_filter.hpp"
#include "ee/context.hpp"
#include "pages/page.hpp"

namespace hopcache::capsules {

class Cache;

/// Carries out purges in a cache. One that must look at every page takes effect at once, since each page is
/// checked against it before use, and sweeps the cache afterwards in short steps.
class Sweeper {
 public:
  static constexpr std::size_t kMostPending = 1024;

  Sweeper(ee::Context& context, Cache& cache)
      : context_(context), cache_(cache), copies_(context.limits.purge_log) {}

  /// It is about the pages whose Page::fetch is `cutoff` or less.
  void purge(const ee::Purge& purge, std::uint64_t cutoff);
  bool has_pending() const { return !pending_.empty(); }
  /// Does now what the pending purges would do to one key.
  void settle(const http::CacheKey& key);
  /// For a page from an earlier run: whether it was purged before it was found.
  bool has_missed(const pages::Page& page) const;
  /// Returns whether there is more to do now.
  bool work();

  /// The purges that it has been given; and how many of those, from the first, have nothing left to do.
  std::uint64_t begun() const { return begun_; }
  std::uint64_t finished() const;
  /// What the purge with this id has taken here so far.
  ee::Copies copies_taken(std::uint64_t id) const;

 private:
  struct Order {
    Order(ee::Purge given, std::uint64_t last, Time now);
    bool takes(const pages::Page& page) const {
      return page.fetch <= cutoff && filter.matches(page.site(), page.key(), &page.response);
    }

    ee::Purge purge;
    PurgeFilter filter{purge};
    std::uint64_t cutoff;
    /// Null for a hard purge.
    pages::ExpiryPtr expiry;
  };
  /// A lap, and a place in the store.
  using Position = std::pair<std::uint64_t, std::size_t>;
  struct Pending {
    std::shared_ptr<const Order> order;
    std::uint64_t number;
    Position end;
  };

  void carry_out(const Order& order, const http::CacheKey& key);
  void add_pending(std::shared_ptr<const Order> order);
  void publish();
  void sweep(std::size_t places);

  ee::Context& context_;
  Cache& cache_;
  BoundedTable<ee::Copies> copies_;
  std::vector<Pending> pending_;
  Position position_;
  std::uint64_t begun_ = 0;
  /// While the store is being restored: the URLs that have been purged, with their cutoffs, and the first
  /// such purge.
  boost::unordered_flat_map<UrlHash, std::uint64_t> missed_;
  std::uint64_t first_missed_ = 0;
};

}  // namespace hopcache::capsules
