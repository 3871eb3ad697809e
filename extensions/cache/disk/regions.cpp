#include "extensions/cache/disk/regions.hpp"

#include "base/error.hpp"
#include "base/packing.hpp"

namespace hc::cache {
namespace {

constexpr const char* kJournalName = "regions";
constexpr Duration kPauseBetweenReads = std::chrono::seconds(5);
constexpr unsigned kMostFailedReads = 120;

void set_bit(std::string& bits, std::uint32_t record) {
  if (record / 8 >= bits.size()) bits.resize(record / 8 + 1);
  bits[record / 8] = static_cast<char>(static_cast<unsigned char>(bits[record / 8]) | 1U << (record % 8));
}

}  // namespace

double Region::fullness() const {
  const ByteCount live = live_bodies + live_pages * index_size / std::max(records, 1U);
  return static_cast<double>(live) / static_cast<double>(std::max<ByteCount>(bodies_size + index_size, 1));
}

Regions::Regions(const pages::StoreSetup& setup, const StoreLock& lock)
    : lock_(lock),
      clock_(setup.clock),
      counters_(*setup.counters),
      epoch_(setup.disk.epoch),
      journal_(*setup.disk.folder, setup.clock, *setup.counters, kJournalName,
               [this] { return snapshot(); }) {
  Folder& folder = *setup.disk.folder;
  const auto files = folder.list();
  const auto journal = pages::Journal::read(folder, kJournalName, counters_);
  try {
    if (journal) load(*journal, files);
  } catch (const Error& error) {
    counters_.report(ee::Counter::disk_records_damaged,
                     folder.name() + "/" + kJournalName + ": " + error.what());
    regions_.clear();
  }
  for (const auto& [name, size] : files) {
    const RegionId id = region_named(name);
    next_ = std::max(next_, id + 1);
    if (Region* region = find(id)) {
      name == index_name(id) ? grow(*region, 0, size) : grow(*region, size, 0);
    } else if (id != 0) {
      leftovers.push_back(id);
    }
  }
  journal_.close();
}

// A region that is newer than the snapshot counts until the journal says otherwise. One that is older counts
// only if the snapshot lists it, since a power failure can bring back a file that was removed.
void Regions::load(std::string_view journal, const std::map<std::string, ByteCount>& files) {
  Unpacker in(journal);
  if (in.number() != epoch_) return;
  next_ = std::max(in.as<RegionId>(), 1U);
  for (auto count = in.number(); count > 0; --count) {
    Region& region = add(in.as<RegionId>());
    region.dead = in.text();
    region.outdated = in.text();
  }
  for (const auto& [name, size] : files) {
    if (region_named(name) >= next_) add(region_named(name));
  }
  while (!in.empty()) {
    const auto change = static_cast<Change>(in.number(static_cast<std::uint64_t>(Change::dropped)));
    const auto id = in.as<RegionId>();
    apply(change, id, static_cast<std::uint32_t>(in.number(Place::kMostRecords)));
    next_ = std::max(next_, id + 1);
  }
  regions_.erase(0);
}

std::string Regions::snapshot() const {
  std::string out;
  pack_all(out, epoch_, next_, regions_.size());
  for (const auto& [id, region] : regions_) pack_all(out, id, region.dead, region.outdated);
  return out;
}

RegionFilesPtr Regions::files_of(RegionId id) const {
  const auto found = regions_.find(id);
  return found == regions_.end() ? nullptr : found->second.files;
}

Region* Regions::find(RegionId id) {
  const auto found = regions_.find(id);
  return found == regions_.end() ? nullptr : &found->second;
}

Region& Regions::add() { return add(next_++); }

Region& Regions::add(RegionId id) {
  const auto lock = lock_.to_write();
  return regions_.try_emplace(id, Region{std::make_shared<RegionFiles>(id, epoch_)}).first->second;
}

void Regions::grow(Region& region, ByteCount bodies, ByteCount index) {
  region.bodies_size += bodies;
  region.index_size += index;
  used_ += bodies + index;
}

void Regions::unpin(RegionId id) {
  Region* region = find(id);
  if (region == nullptr) return;
  region->is_pinned = false;
  if (region->live_pages == 0) drop(id);
}

void Regions::drop(RegionId id) {
  const Region* region = find(id);
  if (region == nullptr) return;
  used_ -= region->bodies_size + region->index_size;
  has_stranded_pages_ |= region->live_pages != 0;
  on_dropped(id);
  note(Change::dropped, id, 0);
}

void Regions::report(const std::string& trouble) {
  last_trouble_ = trouble;
  counters_.report(ee::Counter::disk_errors, trouble);
}

bool Regions::put_off_reading(Region& region, const std::string& problem) {
  const bool may_pass = ++region.failed_reads < kMostFailedReads;
  report(problem + (may_pass ? "; its pages are kept for another try" : "; its pages are given up"));
  region.next_read = clock_.now() + kPauseBetweenReads;
  return may_pass;
}

void Regions::claim(const Place& place) {
  Region& region = regions_.at(place.region);
  ++region.live_pages;
  region.live_bodies += stored_size(place.size);
}

void Regions::release(const Place& place) {
  Region* region = find(place.region);
  if (region == nullptr) return;
  region->live_bodies -= stored_size(place.size);
  if (--region->live_pages == 0 && !region->is_pinned) return drop(place.region);
  end_record(place);
}

void Regions::end_record(const Place& place) {
  if (place.record != Place::kNoRecord) note(Change::ended, place.region, place.record);
}

void Regions::outdate(const Place& place) {
  const Region* region = find(place.region);
  if (region != nullptr && place.record != Place::kNoRecord && !region->is_outdated(place.record))
    note(Change::outdated, place.region, place.record);
}

void Regions::note(Change change, RegionId id, std::uint32_t record) {
  apply(change, id, record);
  pack_all(journal_.changes(), static_cast<std::uint64_t>(change), id, record);
}

void Regions::apply(Change change, RegionId id, std::uint32_t record) {
  if (change == Change::dropped) {
    const auto lock = lock_.to_write();
    regions_.erase(id);
  } else if (Region* region = find(id)) {
    set_bit(change == Change::ended ? region->dead : region->outdated, record);
  }
}

}  // namespace hc::cache
