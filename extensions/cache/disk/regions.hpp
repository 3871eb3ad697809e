#pragma once

#include <map>
#include <vector>

#include "extensions/cache/disk/format.hpp"
#include "extensions/cache/store_lock.hpp"
#include "pages/journal.hpp"
#include "pages/store.hpp"

namespace hc::cache {

/// A file of bodies and its index. Both are only appended to, and are removed together.
struct Region {
  /// The share of the region's bytes that live pages take.
  double fullness() const;
  bool is_dead(std::uint32_t record) const { return has(dead, record); }
  bool is_outdated(std::uint32_t record) const { return has(outdated, record); }
  static bool has(const std::string& bits, std::uint32_t record) {
    return record / 8 < bits.size() &&
           (static_cast<unsigned char>(bits[record / 8]) >> (record % 8) & 1U) != 0;
  }

  RegionFilesPtr files;
  /// These three include what is waiting to be written.
  ByteCount bodies_size = 0;
  ByteCount index_size = 0;
  std::uint32_t records = 0;
  std::size_t live_pages = 0;
  ByteCount live_bodies = 0;
  /// The region is being filled, or its index has yet to be read, so it stays even without a live page.
  bool is_pinned = true;
  /// A bit for each record. In `dead` it says that the page has gone, and in `outdated` that the page must be
  /// validated after a restart.
  std::string dead{};
  std::string outdated{};
  /// How often the system has failed to read the region for the restorer or the cleaner, and when they may
  /// try again.
  unsigned failed_reads = 0;
  Time next_read = Time::min();
};

/// The regions of a disk, and which of their records still count. A record is never changed, so its end is
/// noted in a journal. A region that is not pinned is dropped with its last live page. Only `files_of` is for
/// other threads than the node's.
class Regions {
 public:
  /// Reads the journal, and waits for the disk. The regions of an earlier run are all pinned. Throws Error if
  /// the system fails, and has then changed nothing.
  Regions(const pages::StoreSetup& setup, const StoreLock& lock);
  Regions(const Regions&) = delete;
  Regions& operator=(const Regions&) = delete;
  ~Regions() { journal_.close(); }

  /// For any thread that has the store's lock. Null if the region has gone.
  RegionFilesPtr files_of(RegionId id) const;
  Region* find(RegionId id);
  const std::map<RegionId, Region>& all() const { return regions_; }
  ByteCount used() const { return used_; }
  pages::Journal& journal() { return journal_; }
  const pages::Journal& journal() const { return journal_; }

  Region& add();
  void grow(Region& region, ByteCount bodies, ByteCount index);
  void unpin(RegionId id);
  /// Has the region's files removed. Any pages that it still has are stranded.
  void drop(RegionId id);
  /// Whether a region has been dropped with pages in it since the last call.
  bool take_stranding() { return std::exchange(has_stranded_pages_, false); }

  /// Counts and logs trouble with the folder, and keeps the latest for the status.
  void report(const std::string& trouble);
  const std::string& last_trouble() const { return last_trouble_; }
  /// Reports a read that the system has failed. Returns false once the failures have gone on too long to be
  /// passing.
  bool put_off_reading(Region& region, const std::string& problem);
  bool may_read(const Region& region) const { return region.next_read <= clock_.now(); }

  /// A page now lives at the place.
  void claim(const Place& place);
  /// A page no longer lives at the place, and its record ends.
  void release(const Place& place);
  void end_record(const Place& place);
  void outdate(const Place& place);

  /// Gets the regions whose files are to be removed.
  std::function<void(RegionId)> on_dropped;
  /// The regions whose files were found on starting, but no longer count. The writer removes them.
  std::vector<RegionId> leftovers;

 private:
  enum class Change : std::uint8_t { ended, outdated, dropped };

  void load(std::string_view journal, const std::map<std::string, ByteCount>& files);
  Region& add(RegionId id);
  void apply(Change change, RegionId id, std::uint32_t record);
  void note(Change change, RegionId id, std::uint32_t record);
  std::string snapshot() const;

  const StoreLock& lock_;
  const Clock& clock_;
  ee::Counters& counters_;
  std::uint64_t epoch_;
  std::map<RegionId, Region> regions_;
  RegionId next_ = 1;
  ByteCount used_ = 0;
  bool has_stranded_pages_ = false;
  std::string last_trouble_;
  pages::Journal journal_;
};

}  // namespace hc::cache
