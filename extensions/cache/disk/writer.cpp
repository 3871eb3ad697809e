#include "extensions/cache/disk/writer.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace hc::cache {
namespace {

constexpr ByteCount kLargestBacklog = 64 * kMiB;
constexpr ByteCount kLargestBatch = kMiB;
constexpr Duration kBatchTime = std::chrono::milliseconds(50);
constexpr Duration kBurst = std::chrono::seconds(1);
constexpr Duration kRestAfterFailure = std::chrono::seconds(5);
/// A region is full with this much index, and takes no more renewals with that much.
constexpr ByteCount kFullIndex = 2 * kMiB;
constexpr ByteCount kLongestIndex = 16 * kMiB;

}  // namespace

ByteCount region_size_for(ByteCount disk) { return std::clamp(disk / 128, 16 * kKiB, 256 * kMiB); }

Writer::Writer(const pages::StoreSetup& setup, Regions& regions, OnWritten on_written)
    : disk_(setup.disk),
      clock_(setup.clock),
      counters_(*setup.counters),
      regions_(regions),
      on_written_(std::move(on_written)),
      due_(setup.clock, [this] { flush(); }) {
  regions_.on_dropped = [this](RegionId id) {
    gathered_.removals.emplace(id, regions_.files_of(id));
    due_.ring_within({});
  };
  for (const RegionId id : std::exchange(regions_.leftovers, {})) regions_.on_dropped(id);
}

bool Writer::can_take(ByteCount bytes, Stream stream) {
  const Time now = clock_.now();
  if (stream == Stream::fresh) room_wanted_ = regions_.used() + bytes > size() ? bytes : 0;
  if (!obstacle_.empty() || (!failure_.empty() && (now < next_try_ || backlog_ != 0))) return false;
  if (backlog_ != 0 && backlog_ + bytes > kLargestBacklog) return false;
  return stream == Stream::moved || (room_wanted_ == 0 && paid_until_ <= now + kBurst);
}

void Writer::set_obstacle(const std::string& obstacle) {
  if (std::exchange(obstacle_, obstacle) == obstacle) return;
  if (!obstacle.empty()) regions_.report(obstacle + "; new pages stay in memory");
  if (failure().empty()) counters_.log(ee::Level::info, "the disk takes pages again");
}

Place Writer::append(const pages::PagePtr& page, Stream stream) {
  RegionId& open = open_.at(static_cast<std::size_t>(stream));
  const ByteCount size = stored_size(page->size());
  Region* region = regions_.find(open);
  if (region != nullptr && (region->bodies_size + region->index_size + size > fit_.region_size ||
                            region->index_size >= kFullIndex)) {
    regions_.unpin(open);
    region = nullptr;
  }
  if (region == nullptr) region = &regions_.add();
  open = region->files->id;
  const Place place{open, region->records++, static_cast<std::uint32_t>(region->bodies_size),
                    static_cast<std::uint32_t>(page->size())};
  const ByteCount before = backlog_;
  add_record(*region, *page, place, size).pages.push_back(page);
  if (stream == Stream::fresh) stored_ += backlog_ - before;
  // A large page has its region to itself, so that its room is free as soon as it goes.
  if (size >= fit_.region_size) regions_.unpin(std::exchange(open, 0));
  return place;
}

std::optional<Place> Writer::renew(const pages::Page& page, const Place& old) {
  Region* region = regions_.find(old.region);
  if (region == nullptr || region->index_size >= kLongestIndex || region->records >= Place::kMostRecords ||
      !can_take(page.response.fields.wire().size(), Stream::fresh))
    return std::nullopt;
  const Place place{old.region, region->records++, old.offset, old.size};
  const ByteCount before = backlog_;
  add_record(*region, page, place, 0);
  stored_ += backlog_ - before;
  return place;
}

Writer::Addition& Writer::add_record(Region& region, const pages::Page& page, const Place& place,
                                     ByteCount body_bytes) {
  Addition& addition =
      gathered_.additions
          .try_emplace(place.region, Addition{region.files, region.bodies_size, region.index_size})
          .first->second;
  const std::size_t before = addition.index.size();
  const Time now = clock_.now();
  append_index_record(addition.index, page, place, disk_.folder->wall_time() - (now - page.born),
                      region.files->seed);
  const ByteCount bytes = body_bytes + addition.index.size() - before;
  regions_.grow(region, body_bytes, bytes - body_bytes);
  regions_.claim(place);
  gathered_.bytes += bytes;
  backlog_ += bytes;
  if (disk_.write_rate != 0)
    paid_until_ = std::max(paid_until_, now) + Duration(bytes * 1'000'000 / disk_.write_rate);
  due_.ring_within(gathered_.bytes >= kLargestBatch ? Duration(0) : kBatchTime);
  return addition;
}

void Writer::flush() {
  if (gathered_.additions.empty() && gathered_.removals.empty()) return;
  const ByteCount bytes = gathered_.bytes;
  gathered_.undeleted = undeleted_;
  disk_.folder->in_turn(lifeline_.round_trip(
      *disk_.folder,
      [&folder = *disk_.folder, batch = std::exchange(gathered_, {})]() mutable {
        return batch.write(folder);
      },
      [this, batch = batch_++, bytes](const Outcome& outcome) { on_batch_done(batch, bytes, outcome); }));
}

// Nothing is synced. A record whose body a power failure has lost fails its checksum.
Writer::Outcome Writer::Batch::write(Folder& folder) {
  Outcome outcome;
  const auto remove = [&](RegionId id) {
    try {
      folder.remove(index_name(id));
      folder.remove(bodies_name(id));
      if (undeleted.contains(id)) outcome.deleted_late.push_back(id);
    } catch (const Error& error) {
      outcome.undeleted.insert(id);
      if (!undeleted.contains(id)) outcome.problem = error.what();
    }
  };
  for (const RegionId id : undeleted) remove(id);
  for (const auto& removal : removals) {
    additions.erase(removal.first);
    remove(removal.first);
  }
  removals.clear();
  for (const auto& entry : additions) {
    const Addition& addition = entry.second;
    std::string bodies;
    bodies.reserve(bytes);
    for (const pages::PagePtr& page : addition.pages) {
      const pages::Blocks body = pages::body_of(page);
      append_body(bodies, {body.data(), body.size()}, addition.files->seed,
                  addition.bodies_offset + bodies.size());
    }
    try {
      const FilePtr index = addition.files->open(folder);
      addition.files->bodies->write(addition.bodies_offset, bodies);
      index->write(addition.index_offset, addition.index);
    } catch (const Error& error) {
      outcome.problem = error.what();
    }
  }
  additions.clear();
  return outcome;
}

void Writer::on_batch_done(std::uint64_t batch, ByteCount bytes, const Outcome& outcome) {
  const std::string& problem = outcome.problem;
  undeleted_.insert(outcome.undeleted.begin(), outcome.undeleted.end());
  for (const RegionId id : outcome.deleted_late) undeleted_.erase(id);
  backlog_ -= bytes;
  if (problem.empty()) {
    written_ += bytes;
    if (bytes != 0 && clock_.now() >= next_try_ && !std::exchange(failure_, {}).empty())
      counters_.log(ee::Level::info, "the disk takes pages again");
  } else {
    regions_.report(problem + "; new pages stay in memory");
    failure_ = problem;
    next_try_ = clock_.now() + kRestAfterFailure;
    for (RegionId& open : open_) regions_.unpin(std::exchange(open, 0));
  }
  on_written_(batch, problem.empty());
}

}  // namespace hc::cache
