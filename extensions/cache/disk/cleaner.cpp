#include "extensions/cache/disk/cleaner.hpp"

#include <fmt/core.h>

namespace hc::cache {
namespace {

/// Moving more of a region would cost far more than it frees.
constexpr double kFullestToClean = 0.97;
/// Renewals have then filled its index with dead records.
constexpr ByteCount kOvergrownIndex = 8 * kMiB;
constexpr ByteCount kBytesPerMove = 2 * kMiB;
constexpr std::size_t kPagesPerMove = 512;

}  // namespace

Cleaner::Cleaner(const pages::StoreSetup& setup, DiskPages& pages, Finder find)
    : folder_(*setup.disk.folder),
      counters_(*setup.counters),
      wake_(setup.wake),
      pages_(pages),
      find_(std::move(find)) {}

void Cleaner::step() {
  if (is_reading_) return;
  if (give_way()) return wake_();
  // After a failure its moves may be the only writes that there is room for, and so the only ones to end it.
  if (pages_.write_back().displaced() != 0 || !pages_.writer.can_take(0, Writer::Stream::moved)) return;
  const Region* region = pages_.regions.find(region_);
  if (region != nullptr && !survivors_.empty()) return read_bodies();
  if (region != nullptr && region->records != records_) return read_survivors();
  // What is left has no sound record or body, and is lost.
  if (region != nullptr) pages_.regions.drop(region_);
  region_ = choose();
  if (region_ != 0 && is_cramped(*pages_.regions.find(region_))) region_ = 0;
  if (region_ != 0) read_survivors();
}

bool Cleaner::is_cramped(const Region& region) const {
  return pages_.writer.is_cramped(region.live_bodies + region.index_size + pages_.write_back().displaced());
}

/// Returns whether it has dropped a region.
bool Cleaner::give_way() {
  const ByteCount wanted = pages_.writer.room_wanted();
  if (wanted == 0 || pages_.regions.used() + wanted <= pages_.writer.size()) return false;
  const Region* region = pages_.regions.find(choose());
  if (region == nullptr || !is_cramped(*region)) return false;
  pages_.regions.drop(region->files->id);
  return true;
}

/// Turns from a region that the system has failed to read to the others.
void Cleaner::put_off(const std::string& problem) {
  survivors_.clear();
  const RegionId id = std::exchange(region_, 0);
  Region* region = pages_.regions.find(id);
  if (region != nullptr && !pages_.regions.put_off_reading(*region, problem)) pages_.regions.drop(id);
}

RegionId Cleaner::choose() const {
  const ByteCount size = pages_.writer.size();
  const bool is_short = pages_.regions.used() + std::max(size / 25, pages_.writer.room_wanted()) > size;
  RegionId emptiest = 0;
  double least = is_short ? kFullestToClean : 0;
  for (const auto& [id, region] : pages_.regions.all()) {
    if (region.is_pinned || !pages_.regions.may_read(region)) continue;
    if (region.index_size > kOvergrownIndex) return id;
    if (is_short && region.fullness() < least) std::tie(emptiest, least) = std::pair(id, region.fullness());
  }
  return emptiest;
}

// In turn, so that all its records have been written.
void Cleaner::read_survivors() {
  const Region& region = *pages_.regions.find(region_);
  records_ = region.records;
  is_reading_ = true;
  pages_.writer.flush();
  folder_.in_turn(lifeline_.round_trip(
      folder_,
      [&folder = folder_, files = region.files, size = region.index_size, dead = region.dead] {
        RegionIndex index = read_index(folder, *files, size);
        std::deque<Survivor> survivors;
        for (Record& record : index.records) {
          if (!Region::has(dead, record.place.record))
            survivors.push_back({std::move(record.key), record.place});
        }
        return std::pair(std::move(survivors), std::move(index.problem));
      },
      [this](std::pair<std::deque<Survivor>, std::string> read) {
        survivors_ = std::move(read.first);
        if (!read.second.empty()) put_off(read.second);
        is_reading_ = false;
        wake_();
      }));
}

void Cleaner::read_bodies() {
  if (!pages_.writer.can_take(4 * kBytesPerMove, Writer::Stream::moved)) return;
  const Region& region = *pages_.regions.find(region_);
  std::vector<Survivor> some;
  for (ByteCount bytes = 0; !survivors_.empty() && bytes < kBytesPerMove && some.size() < kPagesPerMove;
       survivors_.pop_front()) {
    if (region.is_dead(survivors_.front().place.record)) continue;
    bytes += survivors_.front().place.size;
    some.push_back(std::move(survivors_.front()));
  }
  is_reading_ = true;
  folder_.aside(lifeline_.round_trip(
      folder_,
      [files = region.files, some = std::move(some)]() mutable {
        for (Survivor& survivor : some) {
          survivor.body = read_body(*files, survivor.place, 0, survivor.place.size, File::Waiting::allowed);
          survivor.is_out_of_reach = files->is_out_of_reach;
        }
        return std::move(some);
      },
      [this](const std::vector<Survivor>& read) { move(read); }));
}

void Cleaner::move(const std::vector<Survivor>& survivors) {
  is_reading_ = false;
  for (const Survivor& survivor : survivors) {
    Stub* const stub = find_(survivor.key, survivor.place);
    if (stub == nullptr) continue;
    if (survivor.body.size() == survivor.place.size) {
      pages_.move(*stub, survivor.body);
    } else if (survivor.is_out_of_reach) {
      if (region_ != 0) put_off(fmt::format("cannot read {}/{}", folder_.name(), bodies_name(region_)));
    } else {
      counters_.report(ee::Counter::disk_records_damaged, "the body of " + survivor.key + " cannot be read");
      pages_.write_back().lose(*stub);
    }
  }
  wake_();
}

}  // namespace hc::cache
