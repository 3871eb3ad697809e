#include "extensions/cache/disk/restorer.hpp"

#include <fmt/core.h>

namespace hc::cache {
namespace {

constexpr ByteCount kReadAtOnce = 8 * kMiB;
constexpr std::size_t kRecordsPerStep = 256;
constexpr std::size_t kIndexesAhead = 2;

}  // namespace

Restorer::Restorer(const pages::StoreSetup& setup, DiskPages& pages)
    : folder_(*setup.disk.folder), counters_(*setup.counters), wake_(setup.wake), pages_(pages) {
  for (const auto& [id, region] : pages_.regions.all()) unread_.push_back(id);
  for (ByteCount total = 0; is_next_due() && total < kReadAtOnce;) {
    const Region& region = *pages_.regions.find(unread_.front());
    total += region.index_size + 16 * kKiB;
    take(read_index(folder_, *region.files, region.index_size));
  }
}

bool Restorer::is_next_due() const {
  return !unread_.empty() && pages_.regions.may_read(*pages_.regions.find(unread_.front()));
}

void Restorer::read_next() {
  if (is_reading_ || !is_next_due() || read_.size() >= kIndexesAhead) return;
  is_reading_ = true;
  const Region& region = *pages_.regions.find(unread_.front());
  folder_.aside(lifeline_.round_trip(
      folder_,
      [&folder = folder_, files = region.files, size = region.index_size] {
        return read_index(folder, *files, size);
      },
      [this](RegionIndex index) {
        is_reading_ = false;
        take(std::move(index));
        wake_();
      }));
}

void Restorer::take(RegionIndex index) {
  const RegionId id = unread_.front();
  unread_.pop_front();
  Region& region = *pages_.regions.find(id);
  if (!index.problem.empty() && pages_.regions.put_off_reading(region, index.problem))
    return unread_.push_back(id);
  region.failed_reads = 0;
  if (index.damaged != 0) {
    counters_.report(ee::Counter::disk_records_damaged,
                     fmt::format("{}/{} has damaged or cut records", folder_.name(), index_name(id)));
    counters_.count(ee::Counter::disk_records_damaged, index.damaged - 1);
  }
  // A number that the journal has ended must not be used again, although its record may have been lost.
  region.records = static_cast<std::uint32_t>(8 * std::max(region.dead.size(), region.outdated.size()));
  for (const Record& record : index.records)
    region.records = std::max(region.records, record.place.record + 1);
  read_.emplace_back(id, std::move(index.records));
}

bool Restorer::step(pages::Store::Owner& owner) {
  read_next();
  if (read_.empty()) return false;
  auto& [id, records] = read_.front();
  const Region& region = *pages_.regions.find(id);
  for (const std::size_t end = std::min(next_ + kRecordsPerStep, records.size()); next_ < end; ++next_) {
    Record record = std::move(records[next_]);
    if (region.is_dead(record.place.record)) continue;
    if (record.place.offset + stored_size(record.place.size) > region.bodies_size) {
      counters_.report(ee::Counter::disk_records_damaged, "the body of " + record.key + " is cut short");
      pages_.regions.end_record(record.place);
      continue;
    }
    pages_.restore(record, region.is_outdated(record.place.record),
                   [&](const pages::PagePtr& page) { owner.on_found(page); });
  }
  if (next_ == records.size()) {
    pages_.regions.unpin(id);
    read_.pop_front();
    next_ = 0;
  }
  return true;
}

}  // namespace hc::cache
