#pragma once

#include <array>
#include <limits>
#include <set>

#include "extensions/cache/disk/regions.hpp"

namespace hc::cache {

ByteCount region_size_for(ByteCount disk);

/// Gives pages their places at the end of a region, and has them written in batches on the folder's thread.
/// It is itself for the node's thread. Batches are written in order, and each is reported to `OnWritten`.
class Writer {
 public:
  /// Pages that have outlived a region are kept apart from new ones, since they are likely to outlive the
  /// next.
  enum class Stream : std::uint8_t { fresh, moved };
  using OnWritten = std::function<void(std::uint64_t batch, bool has_succeeded)>;
  static constexpr ByteCount kUnbounded = std::numeric_limits<ByteCount>::max();
  /// What the file system allows.
  struct Fit {
    /// What the regions may take.
    ByteCount usable = kUnbounded;
    /// What the regions would take if the file system were full.
    ByteCount room = kUnbounded;
    ByteCount region_size = 0;
  };

  Writer(const pages::StoreSetup& setup, Regions& regions, OnWritten on_written);
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() { flush(); }

  void resize(const pages::DiskSetup& disk) { disk_ = disk; }
  const pages::DiskSetup& disk() const { return disk_; }
  void fit(const Fit& fit) { fit_ = fit; }
  /// The disk's size, or as much of that as the file system allows.
  ByteCount size() const { return std::min(disk_.size, fit_.usable); }
  /// Whether the disk has had to shrink, and its file system lacks the room to write this much more.
  bool is_cramped(ByteCount bytes) const {
    return size() < disk_.size && regions_.used() + bytes > fit_.room;
  }
  /// Nothing is written while there is an obstacle. An empty text removes the obstacle.
  void set_obstacle(const std::string& obstacle);
  /// Ends the pause after a failed write, whose cause has been mended.
  void forget_failure() { failure_.clear(); }
  /// Whether the disk works, keeps up, and has the room and the budget for this much.
  bool can_take(ByteCount bytes, Stream stream);
  /// For a page in memory that `can_take` has allowed.
  Place append(const pages::PagePtr& page, Stream stream);
  /// Adds a record for the body of an old record, in the same region. Nothing if no record can be written
  /// now.
  std::optional<Place> renew(const pages::Page& page, const Place& old);
  /// The number of the batch that is being gathered.
  std::uint64_t batch() const { return batch_; }
  void flush();

  /// The size of the latest new page, if that was refused for lack of room; otherwise 0.
  ByteCount room_wanted() const { return room_wanted_; }
  const std::string& failure() const { return obstacle_.empty() ? failure_ : obstacle_; }
  bool has_undeleted_files() const { return !undeleted_.empty(); }
  /// These two are as in pages::DiskStatus, without the journal.
  ByteCount stored() const { return stored_; }
  ByteCount written() const { return written_; }

 private:
  /// What one batch adds to one region.
  struct Addition {
    RegionFilesPtr files;
    ByteCount bodies_offset = 0;
    ByteCount index_offset = 0;
    std::vector<pages::PagePtr> pages{};
    std::string index{};
  };
  struct Outcome {
    std::string problem;
    /// The regions whose files could not be removed, and those whose files have gone at a later try.
    std::set<RegionId> undeleted;
    std::vector<RegionId> deleted_late;
  };
  struct Batch {
    Outcome write(Folder& folder);

    std::map<RegionId, Addition> additions;
    /// The regions to remove. Their files are closed on the folder's thread too, since closing can take long.
    std::map<RegionId, RegionFilesPtr> removals;
    /// Removals that have failed before, and that are no news if they fail again.
    std::set<RegionId> undeleted;
    ByteCount bytes = 0;
  };

  Addition& add_record(Region& region, const pages::Page& page, const Place& place, ByteCount body_bytes);
  void on_batch_done(std::uint64_t batch, ByteCount bytes, const Outcome& outcome);

  pages::DiskSetup disk_;
  Fit fit_;
  Clock& clock_;
  ee::Counters& counters_;
  Regions& regions_;
  OnWritten on_written_;
  /// By stream: the region that is being filled, or 0.
  std::array<RegionId, 2> open_{};
  Batch gathered_;
  std::uint64_t batch_ = 1;
  /// The bytes that are gathered or being written.
  ByteCount backlog_ = 0;
  ByteCount room_wanted_ = 0;
  /// When all the writes so far would have ended, at the allowed rate.
  Time paid_until_ = Time::min();
  std::set<RegionId> undeleted_;
  std::string obstacle_;
  std::string failure_;
  Time next_try_;
  ByteCount stored_ = 0;
  ByteCount written_ = 0;
  Alarm due_;
  Lifeline lifeline_;
};

}  // namespace hc::cache
