#pragma once

#include "extensions/cache/disk/writer.hpp"

namespace hc::cache {

/// Inspects the folder each second, on the folder's thread, and tells the writer how much room the file
/// system has and whether the folder works. A folder that has been removed is made again.
class Monitor {
 public:
  /// Waits for the disk, to learn its room.
  Monitor(const pages::StoreSetup& setup, Regions& regions, Writer& writer);

  /// Inspects ahead of time if much has been written since the last inspection.
  void step();
  /// The regions of which somebody else has removed a file.
  std::set<RegionId> take_vanished() { return std::exchange(vanished_, {}); }

 private:
  struct Inspection {
    /// What the regions took when the inspection began.
    ByteCount used = 0;
    Folder::Space space{};
    std::vector<std::string> vanished{};
    std::string problem{};
  };

  void tick();
  void inspect();
  void on_inspection(const Inspection& inspection);
  void on_vanished(const std::vector<std::string>& files);
  void fit(const Inspection& inspection);

  Folder& folder_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  Regions& regions_;
  Writer& writer_;
  std::set<RegionId> vanished_;
  bool is_inspecting_ = false;
  ByteCount written_at_inspection_ = 0;
  ByteCount written_at_tick_ = 0;
  /// The seconds for which the writing thread has finished neither a batch nor the inspection behind it.
  unsigned silent_ticks_ = 0;
  Alarm tick_due_;
  Lifeline lifeline_;
};

}  // namespace hc::cache
