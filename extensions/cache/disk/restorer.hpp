#pragma once

#include <deque>

#include "extensions/cache/disk/disk_pages.hpp"

namespace hc::cache {

/// Reads the indexes of an earlier run, the oldest first, and gives their pages to the store's owner a few at
/// a time. A region stays pinned until all its pages have been given. An index that the system fails to read
/// is tried again after the others.
class Restorer {
 public:
  /// Reads the first indexes at once, so that a small cache is whole before the node serves.
  Restorer(const pages::StoreSetup& setup, DiskPages& pages);

  bool is_done() const { return unread_.empty() && read_.empty(); }
  /// Returns whether there is more to do now.
  bool step(pages::Store::Owner& owner);

 private:
  bool is_next_due() const;
  void read_next();
  void take(RegionIndex index);

  Folder& folder_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  DiskPages& pages_;
  std::deque<RegionId> unread_;
  bool is_reading_ = false;
  std::deque<std::pair<RegionId, std::vector<Record>>> read_;
  /// The next record of the first index in `read_`.
  std::size_t next_ = 0;
  Lifeline lifeline_;
};

}  // namespace hc::cache
