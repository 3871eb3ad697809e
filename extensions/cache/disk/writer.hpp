#pragma once

#include <array>

#include "extensions/cache/disk/regions.hpp"

namespace hopcache::cache {

/// Gives pages their places at the end of a region, and has them written in batches on the folder's thread.
class Writer {
 public:
  /// Pages that have outlived a region are kept apart from new ones, since they are likely to outlive the
  /// next.
  enum class Stream : std::uint8_t { fresh, moved };
  using OnWritten = std::function<void(std::uint64_t batch, bool has_succeeded)>;

  Writer(const pages::StoreSetup& setup, Regions& regions, OnWritten on_written);
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() { flush(); }

  void resize(const pages::DiskSetup& disk) { disk_ = disk; }
  const pages::DiskSetup& disk() const { return disk_; }
  /// Whether the disk works, keeps up, and has the room and the budget for this much.
  bool can_take(ByteCount bytes, Stream stream);
  /// For a page in memory that `can_take` has allowed.
  Place append(const pages::PagePtr& page, Stream stream);
  /// A new record for the body of an old one, in the same region; nothing if that cannot be written now.
  std::optional<Place> renew(const pages::Page& page, const Place& old);
  /// The number of the batch that is being gathered.
  std::uint64_t batch() const { return batch_; }
  void flush();

  /// The room that a page has last been refused for.
  ByteCount room_wanted() const { return room_wanted_; }
  const std::string& failure() const { return failure_; }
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
  struct Batch {
    /// Returns what went wrong.
    std::string write(Folder& folder);

    std::map<RegionId, Addition> additions;
    /// Their files are closed on the folder's thread too, since that can take long.
    std::map<RegionId, RegionFilesPtr> removals;
    ByteCount bytes = 0;
  };

  Addition& add_record(Region& region, const pages::Page& page, const Place& place, ByteCount body_bytes);
  void on_batch_done(std::uint64_t batch, ByteCount bytes, const std::string& problem);

  pages::DiskSetup disk_;
  Clock& clock_;
  ee::Counters& counters_;
  Regions& regions_;
  OnWritten on_written_;
  /// By stream; 0 for none.
  std::array<RegionId, 2> open_{};
  Batch gathered_;
  std::uint64_t batch_ = 1;
  ByteCount backlog_ = 0;
  ByteCount room_wanted_ = 0;
  /// When all that has been written would have been, at the allowed rate.
  Time paid_until_ = Time::min();
  std::string failure_;
  Time next_try_;
  ByteCount stored_ = 0;
  ByteCount written_ = 0;
  Alarm due_;
  Lifeline lifeline_;
};

}  // namespace hopcache::cache
