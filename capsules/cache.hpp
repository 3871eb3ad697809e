#pragma once

#include <memory>
#include <set>
#include <string>

#include "capsules/coherence/spellings.hpp"
#include "capsules/coherence/sweeper.hpp"
#include "capsules/downstream.hpp"
#include "capsules/holding_cost.hpp"
#include "capsules/prefetches.hpp"
#include "capsules/shipped.hpp"
#include "ee/environment.hpp"
#include "pages/hit_path.hpp"

namespace hc::capsules {

struct CacheSetup {
  /// 0 for a node that never keeps a page.
  ByteCount capacity = 0;
  EvictionSetup eviction;
  pages::Measure measure = pages::Measure::memory;
  /// Whether large pages are fetched and kept in slices.
  bool slices = false;
  /// With Measure::disk.
  pages::DiskSetup disk{};

  /// The disk becomes the cache, and what was its capacity becomes the memory for the busiest pages.
  void put_on_disk(ByteCount size, ByteCount write_rate) {
    disk = {.size = size, .memory = capacity, .write_rate = write_rate};
    capacity = disk.capacity();
    measure = pages::Measure::disk;
  }
};

/// The pages that a node holds or has agreed to hold. It opens the cache extension when first needed, and
/// tells heuristics and the upstream neighbour what comes and goes.
class Cache final : pages::Store::Owner {
 public:
  class Observer {
   public:
    /// Those that the proxy's workers have answered.
    virtual void on_hits(const pages::Page& page, std::uint64_t count) = 0;
    virtual void on_departure(const pages::Page& page) = 0;

   protected:
    ~Observer() = default;
  };

  /// `environment` is not used until after construction. Throws Error if a user's eviction does not load.
  Cache(ee::Context& context, ee::Environment& environment, CacheSetup setup);

  ByteCount capacity() const { return setup_.capacity; }
  ByteCount used() const { return store_ ? store_->bytes() : 0; }
  std::size_t objects() const { return store_ ? store_->objects() : 0; }
  ByteCount room_for(ByteCount size) const { return pages::room_for(size, setup_.measure); }
  bool could_hold(ByteCount size) const { return room_for(size) <= std::min(setup_.capacity, memory()); }
  bool is_live() const { return pages::is_live(setup_.measure); }
  bool has_disk() const { return setup_.measure == pages::Measure::disk; }
  /// What pages in memory may take, and do. As much again is for those that are arriving.
  ByteCount memory() const {
    return has_disk() ? std::max(setup_.disk.memory, context_.limits.transfer_memory) : setup_.capacity;
  }
  ByteCount memory_used() const { return store_ ? store_->memory_used() : 0; }
  bool makes_slices() const { return setup_.slices; }
  bool has_slices() const { return has_slices_; }
  std::string eviction() const { return evictor_ ? evictor_->name : partitions().begin()->second; }
  /// Null until it is installed. Pages come and go only by way of this class.
  pages::Store* store() const { return store_.get(); }

  pages::PagePtr find(const http::Request& request) {
    if (sweeper.has_pending()) sweeper.settle(request.cache_key());
    return store_ ? store_->find(request) : nullptr;
  }
  bool holds(const http::CacheKey& key) const { return store_ && store_->holds(key); }
  /// It has agreed to hold the page, and waits for a response to pass.
  bool wants(std::string_view key) const { return !wanted_.empty() && wanted_.peek(key) != nullptr; }
  /// Until a page with Vary is stored, no look-up need think of variants.
  bool has_variants() const { return has_variants_; }
  /// The fields that the server has said a key's pages vary on, as a list. `except` does not count.
  std::string vary_of(const http::CacheKey& key, const pages::Page* except = nullptr) const;

  /// Opens the cache extension, unless that is done. If it fails, it says why, and the next call tries again.
  bool install();
  /// Opens a cache on disk, and does nothing for any other. Throws Error.
  void open_disk(std::uint64_t epoch);
  /// Pages from an earlier run answer only once their site is known, since the purges that they have missed
  /// come first.
  void open_site(std::string_view site);
  /// Takes one short step of whatever takes long, and returns whether there is more. It is called of itself.
  bool work();
  void work_soon() { work_due_.ring_within({}); }
  /// Stores a whole page, in place of `replaced` unless that is null. Returns false if it does not fit.
  bool keep(const pages::PagePtr& page, const pages::Page* replaced, ee::Instance* heuristic, bool renewal);
  /// Keeps the page from the next response that passes.
  void hold(std::string_view site, std::string_view key);
  void drop(std::string_view key);
  /// Discards the copies that may no longer be served. A holder stays one, and refills from the next
  /// response.
  void invalidate(std::string_view key);
  /// Like `invalidate` and `drop`, but for the one variant that a request selects.
  void invalidate_variant(const http::Request& request);
  void drop_variant(const http::Request& request);
  void touch(const pages::Page& page, std::uint64_t count);

  /// Tells the eviction and the heuristics of the hits that the proxy's workers have answered.
  void collect_hits();
  /// Keeps the pages that fit.
  void resize(const CacheSetup& setup);
  /// Follows a change of heuristic.
  void rearrange();

  /// Tells the upstream neighbour how things stand with a page, if the site's heuristic listens for that.
  void notify_upstream(std::string_view site, std::string_view key) const;

  Observer* observer = nullptr;
  /// Counts the hits that `collect_hits` has taken, as the node counts its own.
  std::function<void(const pages::Hits&)> on_workers_hits;
  pages::HitPath hit_path;
  Downstream downstream;
  HoldingCost holding_cost;
  Prefetches prefetches;
  Spellings spellings;
  Sweeper sweeper;

 private:
  void on_found(const pages::PagePtr& page) override;
  void on_lost(const pages::PagePtr& page) override;
  void open_store();
  bool insert(const pages::PagePtr& page, const pages::Page* replaced, ee::Instance* heuristic, bool renewal,
              ee::Counter counter);
  bool announce();
  /// Returns false if that variant is its key's last, and so has not gone.
  bool remove_variant(const http::Request& request, ee::Counter reason);
  void load_evictor();
  void follow_heuristics();
  pages::Partitions partitions() const;
  void make_room(const pages::Page& page, ee::Instance* heuristic);
  void remove(std::string_view key, ee::Counter reason);
  void departed(const pages::PagePtr& page, ee::Counter reason);
  void tell(ee::Instance* program, ee::Hook hook, const pages::Page& page, std::uint64_t count = 1);
  /// Tells the heuristic of the victim's site.
  void tell_of_eviction(const pages::Page& victim);
  void tell_departures();
  void tell_evictor(ee::Hook hook, const pages::Page& page, std::uint64_t count = 1);

  ee::Context& context_;
  ee::Environment& environment_;
  CacheSetup setup_;
  std::unique_ptr<pages::Store> store_;
  /// A user's eviction, if there is one, and the pages that have gone without its being told yet.
  ee::InstancePtr evictor_;
  std::vector<pages::PagePtr> departures_;
  /// Inside on_full, where what a program drops counts as evicted.
  bool making_room_ = false;
  bool has_variants_ = false;
  bool has_slices_ = false;
  /// Why the cache extension last failed to open.
  std::string trouble_;
  BoundedTable<bool> wanted_;
  /// Empty between calls, and kept for its memory.
  std::vector<pages::PagePtr> evicted_;
  /// The sites that have been opened, with whether the node above has heard what is held of them; and the
  /// sites and the place that it is hearing of.
  std::map<std::string, bool, std::less<>> open_sites_;
  std::set<std::string, std::less<>> announcing_;
  std::size_t announced_ = 0;
  Alarm work_due_;
};

/// The expiry of a copy that must be validated before any use.
const pages::ExpiryPtr& lapsed_lease();

/// What a hook is told of a page. `age` is its age now.
inline ee::Event page_event(ee::Hook hook, std::string_view key, std::string_view site,
                            const http::Response& response, Duration age) {
  const http::ResponseRules& rules = response.rules;
  const bool ever_fresh = !rules.no_cache && rules.lifetime > Duration(0);
  return {.hook = hook,
          .key = key,
          .site = site,
          .size = response.length,
          .lifetime = ever_fresh ? rules.lifetime : std::nullopt,
          .age = age,
          .fields = &response.fields};
}

}  // namespace hc::capsules
