#include "extensions/cache/disk/cleaner.hpp"

namespace hopcache::cache {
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
  if (is_reading_ || !pages_.writer.failure().empty()) return;
  const Region* region = pages_.regions.find(region_);
  if (region != nullptr && !tenants_.empty()) return read_bodies();
  if (region != nullptr && region->records != records_) return read_tenants();
  // What is left has no sound record or body, and is found unreadable when it is next asked for.
  if (region != nullptr) pages_.regions.drop(region_);
  region_ = choose();
  if (region_ != 0) read_tenants();
}

RegionId Cleaner::choose() const {
  const ByteCount size = pages_.writer.disk().size;
  const bool is_short = pages_.regions.used() + std::max(size / 25, pages_.writer.room_wanted()) > size;
  RegionId emptiest = 0;
  double least = is_short ? kFullestToClean : 0;
  for (const auto& [id, region] : pages_.regions.all()) {
    if (region.is_pinned) continue;
    if (region.index_size > kOvergrownIndex) return id;
    if (is_short && region.fullness() < least) std::tie(emptiest, least) = std::pair(id, region.fullness());
  }
  return emptiest;
}

// In turn, so that all its records have been written.
void Cleaner::read_tenants() {
  const Region& region = *pages_.regions.find(region_);
  records_ = region.records;
  is_reading_ = true;
  pages_.writer.flush();
  folder_.in_turn(lifeline_.round_trip(
      folder_,
      [&folder = folder_, files = region.files, size = region.index_size, dead = region.dead] {
        std::deque<Tenant> tenants;
        for (Record& record : read_index(folder, *files, size).records) {
          if (!Region::has(dead, record.place.record))
            tenants.push_back({std::move(record.key), record.place});
        }
        return tenants;
      },
      [this](std::deque<Tenant> tenants) {
        tenants_ = std::move(tenants);
        is_reading_ = false;
        wake_();
      }));
}

void Cleaner::read_bodies() {
  if (!pages_.writer.can_take(4 * kBytesPerMove, Writer::Stream::moved)) return;
  const Region& region = *pages_.regions.find(region_);
  std::vector<Tenant> some;
  for (ByteCount bytes = 0; !tenants_.empty() && bytes < kBytesPerMove && some.size() < kPagesPerMove;
       tenants_.pop_front()) {
    if (region.is_dead(tenants_.front().place.record)) continue;
    bytes += tenants_.front().place.size;
    some.push_back(std::move(tenants_.front()));
  }
  is_reading_ = true;
  folder_.aside(lifeline_.round_trip(
      folder_,
      [files = region.files, some = std::move(some)]() mutable {
        for (Tenant& tenant : some)
          tenant.body = read_body(*files, tenant.place, 0, tenant.place.size, File::Waiting::allowed);
        return std::move(some);
      },
      [this](const std::vector<Tenant>& read) { move(read); }));
}

void Cleaner::move(const std::vector<Tenant>& tenants) {
  is_reading_ = false;
  for (const Tenant& tenant : tenants) {
    Stub* const stub = find_(tenant.key, tenant.place);
    if (stub == nullptr) continue;
    if (tenant.body.size() == tenant.place.size) {
      pages_.move(*stub, tenant.body);
    } else {
      counters_.report(ee::Counter::disk_records_damaged, "the body of " + tenant.key + " cannot be read");
      pages_.lose(*stub);
    }
  }
  wake_();
}

}  // namespace hopcache::cache
