#pragma once

#include "base/bounded_table.hpp"
#include "capsules/cache/holdings.hpp"
#include "capsules/coherence/purge_batch.hpp"

namespace hc::capsules {

/// Carries out purges in a cache. A purge of a URL, or of a tag that few pages have, is finished at once. Any
/// other is pending: the store is swept for it in short steps, and meanwhile each key must `catch_up` before
/// use, and workers are given a HitPath::Suspicion.
class Sweeper {
 public:
  /// How many different purges may wait for the next sweep.
  static constexpr std::size_t kMostWaiting = 400'000;

  /// On a live node it rings `work_due` to have `work` called. In an experiment every purge is finished at
  /// once.
  Sweeper(ee::Context& context, const LazyStore& store, Holdings& holdings, pages::HitPath& hit_path,
          Alarm& work_due);

  /// The purge is about the pages whose Page::fetch is `cutoff` or less.
  void purge(const ee::Purge& purge, std::uint64_t cutoff);
  bool has_pending() const { return sweeping_ || waiting_; }
  /// Does now what the pending purges would do to one key.
  void catch_up(const http::CacheKey& key);
  /// For a page from an earlier run: whether a hard purge took the page before it was found. If so, it is
  /// counted as purged.
  bool turns_away(const pages::PagePtr& page);
  /// Sweeps one step, and returns whether there is more to do now.
  bool work();

  /// How many purges have been given; and how many of those, from the first, have nothing left to do.
  std::uint64_t begun() const { return begun_; }
  std::uint64_t finished() const;
  /// What the purge with this id has taken here so far.
  ee::Copies copies_taken(std::uint64_t id) const;
  /// How many stored pages have been looked at, which is the measure of the sweeper's work.
  std::uint64_t pages_checked() const { return pages_checked_; }

 private:
  using Order = PurgeBatch::Order;

  Order order_for(PurgeName name, std::uint64_t id, std::uint64_t cutoff) const;
  /// Returns false if finishing would take too long.
  bool finish_now(const ee::Purge& purge, PurgeName name, const Order& order);
  void add_pending(PurgeName name, const Order& order, bool needs_search);
  void publish_suspicion();
  /// Subtracts its work from `allowance`, and returns whether the batch is finished.
  bool sweep(PurgeBatch& batch, std::size_t& allowance);
  void carry_out(const PurgeBatch& batch, std::span<const pages::PagePtr> variants);
  void count(const Order& order, std::span<const pages::PagePtr> variants);

  ee::Context& context_;
  const LazyStore& store_;
  Holdings& holdings_;
  pages::HitPath& hit_path_;
  Alarm& work_due_;
  /// By a purge's id.
  BoundedTable<ee::Copies> copies_;
  /// New purges wait while the older ones are swept, and all wait while the store is being restored. A batch
  /// without purges is null.
  std::shared_ptr<PurgeBatch> sweeping_;
  std::shared_ptr<PurgeBatch> waiting_;
  /// What `purge` may still do at once, until `work` is next called.
  std::size_t allowance_;
  std::uint64_t begun_ = 0;
  std::uint64_t pages_checked_ = 0;
};

}  // namespace hc::capsules
