#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "base/folder.hpp"
#include "ee/counters.hpp"
#include "ee/eviction_choice.hpp"
#include "ee/program.hpp"
#include "pages/page.hpp"
#include "pages/tags.hpp"

namespace hc::pages {

/// What a page takes of a cache's capacity: its memory or its room on disk when live; in experiments its
/// size, 1, or the footprint that it would have in memory.
enum class Measure : std::uint8_t { memory, size, objects, disk, footprint };

constexpr bool is_live(Measure measure) { return measure == Measure::memory || measure == Measure::disk; }

/// The room for a page of which only the size is known, with a head of the usual length.
inline ByteCount room_for(ByteCount size, Measure measure) {
  constexpr ByteCount kUsualOverhead = 1000;
  if (measure == Measure::objects) return 1;
  return measure == Measure::size ? size : std::max(size, size + kUsualOverhead);
}

inline ByteCount room_of(const Page& page, Measure measure) {
  if (measure == Measure::memory) return page.footprint() + TagIndex::room_for(page.response);
  if (measure == Measure::footprint) return page.footprint();
  if (measure != Measure::disk) return room_for(page.size(), measure);
  // Its body with the checksums, and its record. The least bounds the memory that the index takes.
  constexpr ByteCount kPerRecord = 80;
  return std::max(kKiB, page.size() + page.size() / (8 * kKiB) + kPerRecord + page.key().size() +
                            page.site().size() + page.selector().size() + page.response.reason.size() +
                            page.response.fields.wire().size());
}

struct DiskSetup {
  /// Null for a cache in memory. The folder must outlive the store.
  Folder* folder = nullptr;
  ByteCount size = 0;
  /// The memory for the busiest bodies.
  ByteCount memory = 0;
  /// Bytes a second; 0 for as many as the disk takes.
  ByteCount write_rate = 0;
  /// Names the node's history of purges. Pages that were stored under another epoch are discarded.
  std::uint64_t epoch = 0;

  /// What pages may take of `size`. The rest holds dead records, so that few live ones have to be moved.
  ByteCount capacity() const { return size / 5 * 4; }
};

struct DiskStatus {
  ByteCount size = 0;
  /// What the files take, with their dead records.
  ByteCount used = 0;
  ByteCount memory = 0;
  ByteCount memory_used = 0;
  /// The bytes of new pages, and all that has been written for them, the cleaner's moves included.
  ByteCount stored = 0;
  ByteCount written = 0;
  bool is_restoring = false;
  /// Why the disk takes no pages now; empty if it takes them.
  std::string failure{};
  /// What the files may take: `size`, or less if the file system has no room for that.
  ByteCount usable = size;
  /// What last went wrong with the folder, even if that has passed.
  std::string last_trouble{};

  double write_amplification() const {
    return stored == 0 ? 0 : static_cast<double>(written) / static_cast<double>(stored);
  }
};

struct StoreSetup {
  ByteCount capacity;
  Clock& clock;
  Measure measure = Measure::memory;
  DiskSetup disk{};
  /// A store on disk needs these two. `wake` has the owner call Store::work soon.
  ee::Counters* counters = nullptr;
  std::function<void()> wake{};
};

/// From a site to its eviction. Each entry is a partition; the empty name's takes all other sites.
using Partitions = std::map<std::string, std::string, std::less<>>;

/// The pages that a node holds. All the variants of a key are held, counted and evicted as one.
/// Only `find` may be called from other threads than the node's.
class Store {
 public:
  using Visitor = std::function<void(const PagePtr&, std::uint64_t requests)>;
  /// Hears what `work` has done.
  class Owner {
   public:
    /// A page from an earlier run. The store keeps the page only if the owner inserts it during this call.
    virtual void on_found(const PagePtr& page) = 0;
    /// The newest page of a key that has had to go.
    virtual void on_lost(const PagePtr& page) = 0;

   protected:
    ~Owner() = default;
  };

  virtual ~Store() = default;

  /// The newest variant that suits the request, fresh or not. A variant without a selector suits any request,
  /// and is chosen only if no other does (RFC 9111, section 4.1).
  virtual PagePtr find(const http::Request& request) const = 0;
  virtual PagePtr newest(const http::CacheKey& key) const = 0;
  /// The newest comes last.
  virtual std::vector<PagePtr> variants(const http::CacheKey& key) const = 0;
  virtual bool holds(const http::CacheKey& key) const = 0;
  /// How many keys are held, and their room by the store's Measure.
  virtual std::size_t objects() const = 0;
  virtual ByteCount bytes() const = 0;
  /// The sum of `large_size` over the bodies in memory.
  virtual ByteCount large_bodies() const = 0;
  /// How many variants have had to make room for others of their key.
  virtual std::uint64_t variants_evicted() const = 0;
  /// Each key has a slot, a number below this one, and keeps that slot while it is held.
  virtual std::size_t slots() const = 0;
  /// Visits every variant of the keys in `count` slots, with the requests that the key has served. It skips
  /// keys with fewer than `least_requests`. The visitor must not change the store.
  virtual void visit(std::size_t first, std::size_t count, const Visitor& visitor,
                     std::uint64_t least_requests = 0) const = 0;
  void for_each(const Visitor& visitor) const { visit(0, slots(), visitor); }
  /// The first slot from `first` on that has a page with a tag of this hash.
  virtual std::optional<std::size_t> next_tagged(TagHash tag, std::size_t first) const = 0;
  /// Gives every variant of a key this expiry, `combined` with its own.
  virtual void set_expiry(const http::CacheKey& key, const ExpiryPtr& expiry) = 0;

  /// Tells the eviction of requests that a held page has served.
  virtual void touch(const http::CacheKey& key, std::uint64_t count) = 0;
  /// Says which variant of the key those requests were for.
  virtual void touch_variant(const Page& page) = 0;
  /// Sets the weight by which some evictions rank a key.
  virtual void weigh(const http::CacheKey& key, double weight) = 0;
  /// The pages that would go, in order, to make this much room, as for `node:victims`.
  virtual std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount room) = 0;
  /// Keeps a page in place of the same variant and of `replaced`, which may be null, and appends to `evicted`
  /// the newest page of each key that had to go. A page without a selector replaces all its key's variants.
  /// Returns false if the page can never fit, or if the eviction would rather keep what it has. Keys may have
  /// gone even then.
  virtual bool insert(PagePtr page, const Page* replaced, std::vector<PagePtr>& evicted) = 0;
  /// Removes one variant. Returns false, and does nothing, unless the key has other variants.
  virtual bool erase_variant(const Page& page) = 0;
  /// Removes a key, and returns its newest page if it had any.
  virtual PagePtr erase(const http::CacheKey& key) = 0;
  /// The pages that no longer fit are evicted later, in `work`.
  virtual void resize(ByteCount capacity, const DiskSetup& disk) = 0;
  /// Re-indexes the pages under new partitions, and loses none. A large store does most of that in `work`.
  virtual void arrange(const Partitions& partitions) = 0;
  /// Takes a short step of whatever takes long. Returns whether there is more to do now.
  virtual bool work(Owner& owner) = 0;

  // The rest matters only with a disk.

  virtual std::optional<DiskStatus> disk() const { return std::nullopt; }
  /// What pages may take now, which follows the room that the file system has.
  virtual std::optional<ByteCount> fitted_capacity() const { return std::nullopt; }
  virtual bool is_restoring() const { return false; }
  virtual ByteCount memory_used() const { return bytes(); }
  /// Pages from an earlier run are not found until this is called for their site.
  virtual void open_site(std::string_view /*site*/) {}
  /// Calls `done` with true once no crash could undo a removal so far, or with false if the disk has failed
  /// at that.
  virtual void flush(const std::function<void(bool)>& done) { done(true); }
};

}  // namespace hc::pages
