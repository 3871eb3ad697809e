#pragma once

#include <functional>
#include <string>
#include <vector>

#include "capsules/cache/holding_cost.hpp"
#include "capsules/cache/holding_reports.hpp"
#include "capsules/cache/page_hooks.hpp"
#include "capsules/cache/slice_index.hpp"
#include "capsules/coherence/spellings.hpp"

namespace hc::capsules {

/// The pages that a node holds, and those that it wants: it has agreed to hold them, and waits for a response
/// to pass. Pages enter and leave the store only through this class, so that the counters, the holding cost,
/// the spellings, the hooks and the upstream neighbour follow each change. It knows nothing of pending
/// purges.
class Holdings {
 public:
  /// Why a page enters the store.
  enum class Arrival : std::uint8_t {
    fetched,
    /// It is the answer to a validation, which the upstream neighbour need not hear of.
    renewed,
    /// It is on the disk from an earlier run.
    restored,
  };
  /// Gets the newest page of each key that has left.
  using OnDeparture = std::function<void(const pages::Page&)>;

  /// Rings `work_due` when a live node's evictor has departures to hear of.
  Holdings(ee::Context& context, LazyStore& store, PageHooks& hooks, const HoldingReports& reports,
           pages::HitPath& hit_path, Alarm& work_due);
  void on_departure(OnDeparture observer) { on_departure_ = std::move(observer); }

  bool wants(std::string_view key) const { return !wanted_.empty() && wanted_.peek(key) != nullptr; }
  /// Whether a page with Vary has ever come to be stored. Until then no look-up need think of variants.
  bool has_variants() const { return has_variants_; }
  const SliceIndex& slices() const { return slices_; }
  /// The fields that the server has said a key's pages vary on, as a list. `except` does not count.
  std::string vary_of(const http::CacheKey& key, const pages::Page* except = nullptr) const;
  const Spellings& spellings() const { return spellings_; }
  /// See HoldingCost.
  double cost() { return cost_.total(); }

  /// Wants the page, if the node can have a store and does not hold the page already.
  void hold(std::string_view site, std::string_view key);
  void stop_wanting(std::string_view key) { wanted_.erase(key); }
  void forget_wanted() { wanted_.clear(); }
  /// Stores a whole page in the open store, in place of `replaced` unless that is null. Returns false if the
  /// page does not fit.
  bool insert(const pages::PagePtr& page, const pages::Page* replaced, Occasion occasion, Arrival arrival);
  /// Tells the eviction of requests that a held page has served. `asked` is as in Occasion.
  void touch(const pages::Page& page, std::uint64_t count, const http::Fields* asked = nullptr);

  /// The key is neither held nor wanted afterwards.
  void drop(std::string_view key);
  /// Discards the copies that may no longer be served. A key that was held is wanted afterwards.
  void invalidate(std::string_view key);
  /// Removes one held variant. If that is its key's last, it acts as `invalidate` for Counter::invalidated,
  /// and otherwise as `drop`.
  void discard(const pages::Page& page, ee::Counter reason);
  /// For a key that the store has evicted of its own accord.
  void on_lost(const pages::PagePtr& page);

 private:
  void make_room(const pages::Page& page, Occasion occasion);
  void remove(std::string_view key, ee::Counter reason);
  void departed(const pages::PagePtr& page, ee::Counter reason);

  ee::Counters& counters_;
  LazyStore& store_;
  PageHooks& hooks_;
  const HoldingReports& reports_;
  pages::HitPath& hit_path_;
  Alarm& work_due_;
  OnDeparture on_departure_;
  BoundedTable<bool> wanted_;
  HoldingCost cost_;
  Spellings spellings_;
  SliceIndex slices_;
  /// True inside on_full, where what a program drops counts as evicted.
  bool making_room_ = false;
  bool has_variants_ = false;
  /// Empty between calls, and kept so that `insert` need not allocate.
  std::vector<pages::PagePtr> evicted_;
};

}  // namespace hc::capsules
