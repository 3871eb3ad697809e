// Parts of the stores, each called directly.
#include <catch2/catch.hpp>

#include "extensions/cache/disk/write_back.hpp"
#include "extensions/cache/key_index.hpp"
#include "lab/virtual_clock.hpp"
#include "tests/support/simulated_disk.hpp"

using namespace hc;

namespace {

/// The least that a KeyIndex needs.
struct PlainPages {
  using Ref = pages::PagePtr;
  static Ref page(const Ref& ref) { return ref; }
  static std::string_view key(const Ref& ref) { return ref->key(); }
  static bool is_open(const Ref& /*ref*/) { return true; }
};

pages::PagePtr variant_for(const char* language) {
  const auto response = http::make_response(200, "OK", {{"Vary", "Language"}}, 4);
  const std::string selector = http::variant_selector(*response, {{"Language", language}});
  const std::array body{Bytes::copy_of("page")};
  return pages::make_page({"h/", "*", selector, response.get(), body});
}

}  // namespace

TEST_CASE("key index: it finds each variant of a key, until the key is removed") {
  lab::VirtualClock clock;
  const cache::StoreLock lock(true);
  cache::Ledger ledger({kMiB, clock}, [](cache::Slot /*slot*/) { return "*"; });
  const PlainPages held;
  cache::KeyIndex<PlainPages> index(held, ledger, lock, GENERATE(false, true));
  const auto find = [&](const char* language) {
    return index.find(*http::make_request("GET", "h", "/", {{"Language", language}}));
  };
  const pages::PagePtr dutch = variant_for("nl");
  const pages::PagePtr french = variant_for("fr");

  const cache::Slot slot = ledger.add(ledger.partition_for("*"), ledger.resident_for(*dutch, 1));
  index.add(slot, dutch);
  CHECK(index.slot_of("h/") == slot);
  CHECK(index.several(slot) == nullptr);
  CHECK(find("nl") == dutch);
  CHECK_FALSE(find("fr"));

  index.replace(slot, {{dutch}, {french}});
  CHECK(index.keys() == 1);
  CHECK(find("nl") == dutch);
  CHECK(find("fr") == french);

  CHECK(index.remove(slot) == french);
  CHECK(index.slot_of("h/") == cache::kNoSlot);
  CHECK(index.variants(slot).empty());
}

TEST_CASE("write-back: a page leaves memory once it is written, and is lost if it cannot be") {
  lab::VirtualClock clock;
  test::SimulatedDisk disk;
  disk.mount(clock);
  ee::Counters counters(clock, [](ee::Level /*level*/, std::string_view /*line*/) {});
  const pages::StoreSetup setup{kMiB,      clock, pages::Measure::disk, {.folder = &disk, .size = kMiB},
                                &counters, [] {}};
  const cache::StoreLock lock(false);
  cache::Regions regions(setup, lock);
  cache::MemoryTier memory(lock);
  std::optional<cache::WriteBack> write_back;
  cache::Writer writer(setup, regions, [&](std::uint64_t batch, bool has_succeeded) {
    write_back->on_written(batch, has_succeeded);
  });
  write_back.emplace(setup, lock, regions, writer, memory);

  const bool disk_works = GENERATE(true, false);
  if (!disk_works) writer.set_obstacle("it is broken");
  const pages::PagePtr page = variant_for("nl");
  const std::unique_ptr<cache::Stub, void (*)(cache::Stub*)> stub(cache::Stub::make(*page, 0, {}),
                                                                  cache::Stub::destroy);
  write_back->add(*stub, page);
  write_back->step();
  CHECK((memory.used() != 0) == disk_works);
  clock.advance(std::chrono::seconds(1));
  write_back->step();
  CHECK(memory.used() == 0);
  CHECK((stub->place.region != 0) == disk_works);
  CHECK(write_back->take_lost().size() == (disk_works ? 0 : 1));
}
