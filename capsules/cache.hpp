#pragma once

#include <string>

#include "capsules/cache/sliced_pages.hpp"

namespace hc::capsules {

/// A node's cache, for the node's thread. It owns the parts below, each of which calls only those after it:
/// SlicedPages, Sweeper, Holdings, HoldingReports and PageHooks, Evictor, LazyStore. Its own job is what
/// spans them. No page is found or stored before the pending purges have been applied to its key, and all
/// slow work is done in steps.
class Cache final : pages::Store::Owner {
 public:
  /// `environment` is not used during construction. Throws Error if a user's eviction does not load.
  Cache(ee::Context& context, ee::Environment& environment, pages::HitPath& hit_path, Downstream& downstream,
        const CacheSetup& setup);

  Holdings& holdings() { return holdings_; }
  Evictor& evictor() { return evictor_; }
  HoldingReports& reports() { return reports_; }
  SlicedPages& slices() { return slices_; }
  Sweeper& sweeper() { return sweeper_; }
  const CacheRoom& room() const { return store_.room(); }
  /// Null until the store is installed. Add and remove no pages through it.
  pages::Store* store() const { return store_.get(); }

  ByteCount capacity() const { return room().capacity; }
  ByteCount used() const { return store_ ? store_->bytes() : 0; }
  std::size_t objects() const { return store_ ? store_->objects() : 0; }
  bool makes_slices() const { return makes_slices_; }
  /// As Instance::wants_every_request, for the evictor or the setup.
  bool wants_every_request() const {
    return every_request_ || (evictor_.program() != nullptr && evictor_.program()->wants_every_request);
  }
  /// The name of the evictor, or else of the first partition's eviction.
  std::string eviction() const;

  /// As Store::find.
  pages::PagePtr find(const http::Request& request) {
    if (sweeper_.has_pending()) sweeper_.catch_up(request.cache_key());
    return store_ ? store_->find(request) : nullptr;
  }
  /// Unlike `find`, it does not look at pending purges.
  bool holds(const http::CacheKey& key) const { return store_.holds(key); }
  /// As Holdings::insert, after installing the store if need be. A page in slices renews its witness.
  bool keep(const pages::PagePtr& page, const pages::Page* replaced, Occasion occasion, bool renewal);
  /// Like Holdings::invalidate and Holdings::drop, but for the one variant that a request selects, be it
  /// whole or in slices.
  void invalidate_variant(const http::Request& request) {
    discard_variant(request, ee::Counter::invalidated);
  }
  void drop_variant(const http::Request& request) { discard_variant(request, ee::Counter::dropped); }
  /// Discards a copy whose body cannot be read, unless another has taken its place.
  void discard_unreadable(const pages::Page& page);

  /// See LazyStore.
  bool install() { return store_.install(); }
  /// Opens a cache on disk, and does nothing for any other. Throws Error.
  void open_disk(std::uint64_t epoch);
  /// Lets a site's pages from an earlier run answer. They wait until the site is known, since the purges
  /// that they have missed come first.
  void open_site(std::string_view site);
  /// Takes the capacity and the disk's sizes of a new setup, and keeps the pages that fit.
  void resize(const CacheSetup& setup);
  /// Follows a change of heuristic.
  void rearrange();
  /// Takes one short step of restoring, sweeping, shrinking and re-indexing, and returns whether there is
  /// more to do now. An alarm calls it for as long as there is.
  bool work();

 private:
  void on_found(const pages::PagePtr& page) override;
  void on_lost(const pages::PagePtr& page) override { holdings_.on_lost(page); }
  void discard_variant(const http::Request& request, ee::Counter reason);
  void trim_heap();
  void follow_loaded_evictor();

  ee::Environment& environment_;
  pages::HitPath& hit_path_;
  bool makes_slices_;
  bool every_request_;
  /// The node's own setup names its eviction, which no load then replaces.
  bool has_own_eviction_;
  ee::CodePtr own_evictor_;
  ee::Counters& counters_;
  Alarm work_due_;
  LazyStore store_;
  Evictor evictor_;
  PageHooks hooks_;
  HoldingReports reports_;
  Holdings holdings_;
  Sweeper sweeper_;
  SlicedPages slices_;
  HeapTrimmer heap_;
};

}  // namespace hc::capsules
