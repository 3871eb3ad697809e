#pragma once

#include "base/bounded_table.hpp"
#include "capsules/coherence/purge_batch.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

class Cache;

/// Carries out purges in a cache. A purge of a URL, or of a tag that few pages have, is finished at once. Any
/// other is pending: each page is checked against it before use, and the cache is swept for it in short
/// steps.
class Sweeper {
 public:
  /// Different purges that may wait for the next sweep.
  static constexpr std::size_t kMostWaiting = 400'000;

  Sweeper(ee::Context& context, Cache& cache);

  /// It is about the pages whose Page::fetch is `cutoff` or less.
  void purge(const ee::Purge& purge, std::uint64_t cutoff);
  bool has_pending() const { return sweeping_ || waiting_; }
  /// Does now what the pending purges would do to one key.
  void settle(const http::CacheKey& key);
  /// For a page from an earlier run: whether a hard purge took it before it was found. It is counted if so.
  bool turns_away(const pages::PagePtr& page);
  /// Returns whether there is more to do now.
  bool work();

  /// The purges that it has been given; and how many of those, from the first, have nothing left to do.
  std::uint64_t begun() const { return begun_; }
  std::uint64_t finished() const;
  /// What the purge with this id has taken here so far.
  ee::Copies copies_taken(std::uint64_t id) const;
  /// How many stored pages it has looked at, which is the measure of its work.
  std::uint64_t pages_checked() const { return pages_checked_; }

 private:
  using Order = PurgeBatch::Order;

  Order order_for(PurgeName name, std::uint64_t id, std::uint64_t cutoff) const;
  /// Returns false if that would take too long.
  bool finish_now(const ee::Purge& purge, PurgeName name, const Order& order);
  void add_pending(PurgeName name, const Order& order, bool needs_search);
  void publish();
  /// Takes what it does from `allowance`, and returns whether the batch is finished.
  bool sweep(PurgeBatch& batch, std::size_t& allowance);
  void carry_out(const PurgeBatch& batch, std::span<const pages::PagePtr> variants);
  void count(const Order& order, std::span<const pages::PagePtr> variants);

  ee::Context& context_;
  Cache& cache_;
  BoundedTable<ee::Copies> copies_;
  /// New purges wait while the older ones are swept, and all wait while the store is being restored. Each is
  /// null if it has none.
  std::shared_ptr<PurgeBatch> sweeping_;
  std::shared_ptr<PurgeBatch> waiting_;
  /// What `purge` may still do at once, until `work` is next called.
  std::size_t allowance_;
  std::uint64_t begun_ = 0;
  std::uint64_t pages_checked_ = 0;
};

}  // namespace hc::capsules
