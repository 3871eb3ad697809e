#pragma once

#include "extensions/cache/disk/writer.hpp"

namespace hc::cache {

/// Looks at the folder each second, and tells the writer how much room the file system has and whether the
/// folder works. It has the folder made again if that has been removed.
class Monitor {
 public:
  /// The first look waits for the disk.
  Monitor(const pages::StoreSetup& setup, Regions& regions, Writer& writer);

  /// Looks ahead of its time if much has been written since the last look.
  void step();
  /// The regions of which somebody else has removed a file.
  std::set<RegionId> take_vanished() { return std::exchange(vanished_, {}); }

 private:
  struct Sight {
    /// What the regions took when the look began.
    ByteCount used = 0;
    Folder::Space space{};
    std::vector<std::string> vanished{};
    std::string problem{};
  };

  void tick();
  void look();
  void on_sight(const Sight& sight);
  void on_vanished(const std::vector<std::string>& files);
  void fit(const Sight& sight);

  Folder& folder_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  Regions& regions_;
  Writer& writer_;
  std::set<RegionId> vanished_;
  bool is_looking_ = false;
  ByteCount written_at_look_ = 0;
  ByteCount written_at_tick_ = 0;
  /// The seconds for which the writing thread has finished neither a batch nor the look that is behind it.
  unsigned silent_ticks_ = 0;
  Alarm tick_due_;
  Lifeline lifeline_;
};

}  // namespace hc::cache
