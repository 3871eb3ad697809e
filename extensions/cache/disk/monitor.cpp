#include "extensions/cache/disk/monitor.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "pages/disk_room.hpp"

namespace hc::cache {
namespace {

constexpr Duration kTick = std::chrono::seconds(1);
constexpr unsigned kTicksToStall = 4;
/// A file system with less room than this counts as failing, and the cache goes on from memory.
constexpr ByteCount kLeastUsable = 256 * kKiB;

/// What the regions may take before the file system runs out of files, if each region is half full.
ByteCount room_by_files(ByteCount used, std::uint64_t free_files, ByteCount region_size) {
  constexpr std::uint64_t kSpareFiles = 12;
  constexpr std::uint64_t kPlenty = 1U << 30U;
  const ByteCount per_file = region_size / 4;
  const ByteCount room = used + std::min(free_files, kPlenty) * per_file;
  return room - std::min(room, kSpareFiles * per_file);
}

}  // namespace

Monitor::Monitor(const pages::StoreSetup& setup, Regions& regions, Writer& writer)
    : folder_(*setup.disk.folder),
      counters_(*setup.counters),
      wake_(setup.wake),
      regions_(regions),
      writer_(writer),
      tick_due_(setup.clock, [this] { tick(); }) {
  fit({regions_.used(), folder_.space()});
  tick_due_.ring_within(kTick);
}

void Monitor::step() {
  if (writer_.written() - written_at_inspection_ > writer_.size() / 8) inspect();
}

void Monitor::tick() {
  if (folder_.has_let_go()) return;
  tick_due_.ring_within(kTick);
  const bool has_written = std::exchange(written_at_tick_, writer_.written()) != writer_.written();
  silent_ticks_ = is_inspecting_ && !has_written ? silent_ticks_ + 1 : 0;
  if (silent_ticks_ == kTicksToStall)
    writer_.set_obstacle(
        fmt::format("{} does not answer: it has finished no write in {} s, and may be frozen", folder_.name(),
                    kTicksToStall));
  inspect();
}

// The inspection goes behind every batch, so that the free space is what the regions have left of the room.
void Monitor::inspect() {
  if (std::exchange(is_inspecting_, true)) return;
  writer_.flush();
  written_at_inspection_ = writer_.written();
  folder_.in_turn(lifeline_.round_trip(
      folder_,
      [&folder = folder_, used = regions_.used()] {
        Inspection inspection{used};
        try {
          inspection.vanished = folder.mend();
          inspection.space = folder.space();
        } catch (const Error& error) {
          inspection.problem = error.what();
        }
        return inspection;
      },
      [this](const Inspection& inspection) { on_inspection(inspection); }));
}

void Monitor::on_inspection(const Inspection& inspection) {
  is_inspecting_ = false;
  silent_ticks_ = 0;
  writer_.set_obstacle(inspection.problem);
  if (!inspection.vanished.empty()) on_vanished(inspection.vanished);
  // Regions that have vanished still count as used, and would be taken for room.
  if (inspection.problem.empty() && vanished_.empty()) fit(inspection);
  wake_();
}

void Monitor::on_vanished(const std::vector<std::string>& files) {
  regions_.report(fmt::format("{} files were removed from {}, which is in use again without their pages",
                              files.size(), folder_.name()));
  for (const std::string& file : files) {
    if (const RegionId id = region_named(file); id != 0) vanished_.insert(id);
    folder_.tell_of_loss(file);
  }
  writer_.forget_failure();
}

// A new size makes the eviction start afresh, so a small change is ignored.
void Monitor::fit(const Inspection& inspection) {
  const ByteCount wanted = writer_.disk().size;
  const ByteCount room = inspection.used + inspection.space.bytes;
  const ByteCount region_size = region_size_for(std::min(wanted, pages::usable_of(room)));
  ByteCount usable =
      std::min(pages::usable_of(room), room_by_files(inspection.used, inspection.space.files, region_size));
  if (usable < kLeastUsable) usable = Writer::kUnbounded;
  const ByteCount before = writer_.size();
  const bool is_smaller = usable < before - before / 32 && !writer_.has_undeleted_files();
  const bool is_larger = usable >= wanted || usable > before + before / 32;
  writer_.fit({is_smaller || is_larger ? usable : before, room, region_size});
  if (writer_.size() == before) return;
  counters_.log(writer_.size() < before ? ee::Level::warning : ee::Level::info,
                fmt::format("the disk may use {} of its {}, as the file system of {} has {} free",
                            format_size(writer_.size()), format_size(wanted), folder_.name(),
                            format_size(inspection.space.bytes)));
}

}  // namespace hc::cache
