#include "extensions/cache/disk/disk_store.hpp"

#include "extensions/cache/disk/cleaner.hpp"
#include "extensions/cache/disk/monitor.hpp"
#include "extensions/cache/disk/restorer.hpp"
#include "extensions/cache/indexed_store.hpp"

namespace hc::cache {
namespace {

class DiskStore final : public IndexedStore<DiskPages> {
 public:
  explicit DiskStore(const pages::StoreSetup& setup)
      : IndexedStore(setup),
        capacity_(setup.capacity),
        monitor_(setup, held_pages().regions, held_pages().writer),
        restorer_(setup, held_pages()),
        cleaner_(setup, held_pages(), [this](std::string_view key, const Place& place) {
          return stub_with(key, [&](const Stub& stub) {
            return stub.place.region == place.region && stub.place.record == place.record;
          });
        }) {}
  DiskStore(const DiskStore&) = delete;
  DiskStore& operator=(const DiskStore&) = delete;
  /// Frees the stubs without releasing them, so that their records stay on the disk.
  ~DiskStore() override {  // NOLINT(bugprone-exception-escape): only for lack of memory
    for (Slot slot = 0; slot < slots(); ++slot) {
      for (const auto& variant : index().variants(slot)) Stub::destroy(variant.ref);
    }
  }

  bool work(Owner& owner) override {
    bool has_more = IndexedStore::work(owner);
    has_more |= held_pages().write_back().step();
    has_more |= follow_room();
    has_more |= check_places();
    for (const WriteBack::Lost& lost : held_pages().write_back().take_lost()) {
      if (stub_with(lost.key, [&](const Stub& stub) { return stub.fetch == lost.fetch; }) != nullptr)
        owner.on_lost(erase(lost.key));
    }
    monitor_.step();
    if (!restorer_.is_done()) return restorer_.step(owner) || has_more;
    for (const RegionId id : monitor_.take_vanished()) held_pages().regions.drop(id);
    // The eviction chooses what goes before the cleaner may.
    if (bytes() <= capacity_) cleaner_.step();
    if (held_pages().regions.take_stranding()) unchecked_slots_ = slots();
    return has_more || unchecked_slots_ != 0;
  }

  void resize(ByteCount capacity, const pages::DiskSetup& disk) override {
    held_pages().writer.resize(disk);
    set_capacity(std::min(capacity, capacity_));
    follow_room();
  }

  std::optional<pages::DiskStatus> disk() const override {
    const DiskPages& held = held_pages();
    return pages::DiskStatus{held.writer.disk().size,
                             held.regions.used(),
                             held.writer.disk().memory,
                             held.memory_used(),
                             held.writer.stored(),
                             held.writer.written() + held.regions.journal().bytes_written(),
                             is_restoring(),
                             held.writer.failure(),
                             held.writer.size(),
                             held.regions.last_trouble()};
  }

  std::optional<ByteCount> fitted_capacity() const override { return capacity_; }
  bool is_restoring() const override { return !restorer_.is_done(); }
  ByteCount memory_used() const override { return held_pages().memory_used(); }
  void open_site(std::string_view site) override { held_pages().open_site(site); }
  void flush(const std::function<void(bool)>& done) override {
    held_pages().writer.flush();
    held_pages().regions.journal().flush(done);
  }

 private:
  void set_capacity(ByteCount capacity) {
    capacity_ = capacity;
    IndexedStore::resize(capacity, held_pages().writer.disk());
  }

  /// A file system that has filled up may soon be emptied again, so pages are evicted to fit it only once a
  /// new page wants their room. Returns whether the capacity has changed.
  bool follow_room() {
    const Writer& writer = held_pages().writer;
    const ByteCount fitting = pages::DiskSetup{.size = writer.size()}.capacity();
    const bool would_evict = fitting < capacity_ && (is_restoring() || bytes() > fitting);
    if (fitting == capacity_ || (would_evict && writer.room_wanted() == 0)) return false;
    set_capacity(fitting);
    return true;
  }

  /// Goes through all pages, a few at a time, after a region has been dropped with pages in it. Returns
  /// whether it has looked at any, since those may have to be written again.
  bool check_places() {
    constexpr std::size_t kSlotsPerStep = 1024;
    const std::size_t count = std::min(unchecked_slots_, kSlotsPerStep);
    for (std::size_t i = 0; i < count; ++i) {
      for (const auto& variant : index().variants(static_cast<Slot>(--unchecked_slots_)))
        held_pages().write_back().check_place(*variant.ref);
    }
    return count != 0;
  }

  Stub* stub_with(std::string_view key, const std::function<bool(const Stub&)>& is_it) const {
    for (const auto& variant : index().variants(index().slot_of(key))) {
      if (is_it(*variant.ref)) return variant.ref;
    }
    return nullptr;
  }

  ByteCount capacity_;
  std::size_t unchecked_slots_ = 0;
  Monitor monitor_;
  Restorer restorer_;
  Cleaner cleaner_;
};

}  // namespace

std::unique_ptr<pages::Store> make_disk_store(const pages::StoreSetup& setup) {
  return std::make_unique<DiskStore>(setup);
}

}  // namespace hc::cache
