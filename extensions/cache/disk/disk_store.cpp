#include "extensions/cache/disk/disk_store.hpp"

#include "extensions/cache/disk/cleaner.hpp"
#include "extensions/cache/disk/restorer.hpp"
#include "extensions/cache/indexed_store.hpp"

namespace hopcache::cache {
namespace {

class DiskStore final : public IndexedStore<DiskPages> {
 public:
  explicit DiskStore(const pages::StoreSetup& setup)
      : IndexedStore(setup),
        restorer_(setup, held_pages()),
        cleaner_(setup, held_pages(), [this](std::string_view key, const Place& place) {
          return stub_with(key, [&](const Stub& stub) {
            return stub.place.region == place.region && stub.place.record == place.record;
          });
        }) {}
  DiskStore(const DiskStore&) = delete;
  DiskStore& operator=(const DiskStore&) = delete;
  /// Their records stay.
  ~DiskStore() override {  // NOLINT(bugprone-exception-escape): only for lack of memory
    for (Slot slot = 0; slot < places(); ++slot) {
      for (const auto& variant : held_in(slot)) Stub::destroy(variant.page);
    }
  }

  bool work(Owner& owner) override {
    bool has_more = IndexedStore::work(owner);
    has_more |= held_pages().tidy();
    for (const DiskPages::Name& lost : held_pages().take_lost()) {
      if (stub_with(lost.key, [&](const Stub& stub) { return stub.fetch == lost.fetch; }) != nullptr)
        owner.on_lost(erase(lost.key));
    }
    if (!restorer_.is_done()) return restorer_.step(owner) || has_more;
    cleaner_.step();
    return has_more;
  }

  void resize(ByteCount capacity, const pages::DiskSetup& disk) override {
    IndexedStore::resize(capacity, disk);
    held_pages().writer.resize(disk);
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
                             held.writer.failure()};
  }

  bool is_restoring() const override { return !restorer_.is_done(); }
  ByteCount memory_used() const override { return held_pages().memory_used(); }
  void open_site(std::string_view site) override { held_pages().open_site(site); }
  void flush(const std::function<void(bool)>& done) override { held_pages().regions.journal().flush(done); }

 private:
  Stub* stub_with(std::string_view key, const std::function<bool(const Stub&)>& is_it) const {
    for (const auto& variant : held_in(slot_of(key))) {
      if (is_it(*variant.page)) return variant.page;
    }
    return nullptr;
  }

  Restorer restorer_;
  Cleaner cleaner_;
};

}  // namespace

std::unique_ptr<pages::Store> make_disk_store(const pages::StoreSetup& setup) {
  return std::make_unique<DiskStore>(setup);
}

}  // namespace hopcache::cache
