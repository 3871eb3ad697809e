#pragma once

#include <deque>

#include "extensions/cache/disk/disk_pages.hpp"

namespace hc::cache {

/// Frees the room of dead records, by moving the live pages out of the emptiest region. It evicts only if
/// the file system is so full that nothing can be moved, and a new page is waiting for room.
class Cleaner {
 public:
  /// Finds the page that lives at a place; null if none does.
  using Finder = std::function<Stub*(std::string_view key, const Place& place)>;

  Cleaner(const pages::StoreSetup& setup, DiskPages& pages, Finder find);

  /// Starts whatever is due. It wakes the store when it wants another call.
  void step();

 private:
  struct Tenant {
    std::string key;
    Place place;
    Bytes body{};
    /// The system failed to read the body.
    bool is_out_of_reach = false;
  };

  RegionId choose() const;
  bool is_cramped(const Region& region) const;
  bool give_way();
  void put_off(const std::string& problem);
  void read_tenants();
  void read_bodies();
  void move(const std::vector<Tenant>& tenants);

  Folder& folder_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  DiskPages& pages_;
  Finder find_;
  /// The region that it is emptying, and how many records that had when it was last read.
  RegionId region_ = 0;
  std::uint32_t records_ = 0;
  std::deque<Tenant> tenants_;
  bool is_reading_ = false;
  Lifeline lifeline_;
};

}  // namespace hc::cache
