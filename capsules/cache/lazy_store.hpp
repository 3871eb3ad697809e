#pragma once

#include <memory>
#include <string>

#include "capsules/cache/room.hpp"
#include "ee/environment.hpp"
#include "pages/hit_path.hpp"

namespace hc::capsules {

/// Owns a node's store, which the cache extension makes when the node is first asked to keep a page. It keeps
/// the store's size and partitions in step with the setup and the heuristics. Once open, the store lasts as
/// long as this object, and workers find it through the hit path.
class LazyStore {
 public:
  /// `environment` is not used during construction. The store rings `work_due` when it has work to do.
  LazyStore(ee::Context& context, const ee::Environment& environment, pages::HitPath& hit_path,
            Alarm& work_due, const CacheSetup& setup);

  /// Null until the store is open.
  pages::Store* get() const { return store_.get(); }
  pages::Store* operator->() const { return store_.get(); }
  explicit operator bool() const { return store_ != nullptr; }
  bool holds(const http::CacheKey& key) const { return store_ && store_->holds(key); }
  const CacheRoom& room() const { return room_; }
  /// The eviction of each partition: the user's choice, or else what the site's heuristic asks for.
  pages::Partitions partitions() const;

  /// Opens the store unless the capacity is 0, and returns whether the store is open. A failure is logged,
  /// and the next call tries again.
  bool install();
  /// Opens a store on disk. Throws Error.
  void open_disk(std::uint64_t epoch);
  /// Takes the sizes of a new setup. The caller resizes the store itself, if that is open.
  void set_sizes(const CacheSetup& setup);
  /// These two are for an open store.
  void follow_heuristics();
  void follow_file_system() { room_.capacity = store_->fitted_capacity().value_or(room_.capacity); }

 private:
  void open();

  ee::Context& context_;
  const ee::Environment& environment_;
  pages::HitPath& hit_path_;
  Alarm& work_due_;
  CacheRoom room_;
  /// EvictionSetup::name.
  std::string chosen_eviction_;
  std::unique_ptr<pages::Store> store_;
  /// Why the cache extension last failed to open. A failure that repeats is logged once.
  std::string trouble_;
};

}  // namespace hc::capsules
