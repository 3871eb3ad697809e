#pragma once

#include <deque>

#include "extensions/cache/disk/disk_pages.hpp"

namespace hc::cache {

/// Frees the room of dead records, by moving the live pages out of the emptiest region, one region at a time.
/// It evicts only if the file system is so full that nothing can be moved, and a new page is waiting for
/// room. It is for the node's thread, and has at most one read under way on another.
class Cleaner {
 public:
  /// Finds the page that lives at a place; null if none does.
  using Finder = std::function<Stub*(std::string_view key, const Place& place)>;

  Cleaner(const pages::StoreSetup& setup, DiskPages& pages, Finder find);

  /// Starts whatever is due. The cleaner wakes the store when it wants another call.
  void step();

 private:
  /// A record that was live when its region's index was read.
  struct Survivor {
    std::string key;
    Place place;
    Bytes body{};
    /// The system failed to read the body.
    bool is_out_of_reach = false;
  };

  RegionId choose() const;
  /// Whether the file system lacks the room to move the region's pages.
  bool is_cramped(const Region& region) const;
  bool give_way();
  void put_off(const std::string& problem);
  void read_survivors();
  void read_bodies();
  void move(const std::vector<Survivor>& survivors);

  Folder& folder_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  DiskPages& pages_;
  Finder find_;
  /// The region that is being emptied, or 0, and how many records it had when its index was last read.
  RegionId region_ = 0;
  std::uint32_t records_ = 0;
  std::deque<Survivor> survivors_;
  bool is_reading_ = false;
  Lifeline lifeline_;
};

}  // namespace hc::cache
