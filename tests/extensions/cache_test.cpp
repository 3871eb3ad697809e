#include <malloc.h>

#include <catch2/catch.hpp>
#include <random>

#include "ee/library.hpp"
#include "http/vary.hpp"
#include "lab/virtual_clock.hpp"
#include "pages/store.hpp"
#include "tests/support/build.hpp"
#include "tests/support/needs.hpp"

using namespace hc;

namespace {

pages::PagePtr page(const std::string& key, std::size_t size = 1000, const std::string& site = "*",
                    const char* variant = nullptr) {
  const auto response =
      http::make_response(200, "OK",
                          variant != nullptr ? http::Fields{{"Vary", "V"}}
                                             : http::Fields{{"Server", "a name that needs the heap"}},
                          size);
  const std::string selector = variant != nullptr ? http::variant_selector(*response, {{"V", variant}}) : "";
  const std::array body{Bytes::copy_of(std::string(size, 'x'))};
  return pages::make_page({key, site, selector, response.get(), body});
}

struct Cache {
  explicit Cache(ByteCount capacity, const pages::Partitions& partitions = {{"", "lru"}})
      : store(library->extension().make_store({capacity, clock})) {
    store->arrange(partitions);
  }
  /// Returns the keys that it evicts, joined.
  std::string insert(const pages::PagePtr& added) const {
    std::vector<pages::PagePtr> evicted;
    std::string keys = store->insert(added, nullptr, evicted) ? "" : "refused";
    for (const pages::PagePtr& victim : evicted) keys += victim->key();
    return keys;
  }

  lab::VirtualClock clock;
  std::unique_ptr<ee::Library> library = ee::Library::open_installed("cache");
  std::unique_ptr<pages::Store> store;
};

const ByteCount kOnePage = page("a")->footprint();

}  // namespace

TEST_CASE("lru evicts the page asked for longest ago, and lfu the one asked for least") {
  const auto [eviction, victims] =
      GENERATE(table<std::string, std::string>({{"lru", "acb"}, {"lfu", "cde"}}));
  const Cache cache(3 * kOnePage, {{"", eviction}});
  for (const char* key : {"a", "b", "c"}) cache.insert(page(key));
  cache.store->touch("a", 5);
  cache.store->touch("c", 0);
  cache.store->touch("b", 1);
  std::string evicted;
  for (const char* key : {"d", "e", "f"}) evicted += cache.insert(page(key));
  CHECK(evicted == victims);
}

TEST_CASE("a change of eviction loses no page and no count") {
  const Cache cache(3 * kOnePage);
  for (const char* key : {"a", "b", "c"}) cache.insert(page(key));
  cache.store->touch("a", 9);
  cache.store->touch("b", 1);
  cache.store->touch("c", 2);
  cache.store->arrange({{"", "lfu"}});
  CHECK(cache.store->objects() == 3);
  CHECK(cache.insert(page("d")) == "b");
}

TEST_CASE("a busy site cannot push another partition below its share") {
  const Cache cache(10 * kOnePage, {{"", "lru"}, {"q", "lfu"}});
  for (int i = 0; i < 10; ++i) cache.insert(page("q" + std::to_string(i), 1000, "q"));
  for (int i = 0; i < 50; ++i) cache.insert(page("b" + std::to_string(i)));
  int quiet = 0;
  for (int i = 0; i < 10; ++i) quiet += cache.store->holds("q" + std::to_string(i)) ? 1 : 0;
  CHECK(quiet == 5);
}

TEST_CASE("a key keeps its sixteen newest variants") {
  const Cache cache(kMiB);
  for (int i = 0; i <= 16; ++i) cache.insert(page("h/", 10, "*", std::to_string(i).c_str()));
  const auto has = [&](const char* variant) {
    return cache.store->find(*http::make_request("GET", "h", "/", {{"V", variant}})) != nullptr;
  };
  CHECK((!has("0") && has("1") && has("16")));
  CHECK(cache.store->objects() == 1);
}

TEST_CASE("the store stays within its limit, and its books balance, whatever is done to it") {
  constexpr ByteCount kCapacity = 50'000;
  const Cache cache(kCapacity, {{"", std::string(GENERATE(from_range(ee::kEvictions)))}});
  CHECK(cache.insert(page("huge", kCapacity)) == "refused");
  std::mt19937 random(7);
  for (int step = 0; step < 3000; ++step) {
    const auto number = random() % 40;
    const std::string key = std::to_string(number);
    const auto action = random() % 100;
    if (action < 55) {
      const std::string outcome =
          cache.insert(page(key, random() % 12'000, number % 2 == 0 ? "*" : "q",
                            number < 9 ? std::to_string(random() % 3).c_str() : nullptr));
      REQUIRE(cache.store->holds(key) == (outcome != "refused"));
    } else if (action < 90) {
      cache.store->touch(key, 1 + random() % 3);
    } else if (action < 99) {
      cache.store->erase(key);
    } else {
      cache.store->arrange(
          {{"", std::string(ee::kEvictions.at(random() % ee::kEvictions.size()))}, {"q", "lru"}});
    }
    REQUIRE(cache.store->bytes() <= kCapacity);
  }
  for (int key = 0; key < 40; ++key) cache.store->erase(std::to_string(key));
  CHECK(cache.store->bytes() == 0);
}

TEST_CASE("the bytes that the store counts cover the memory that it takes") {
  const auto heap = [] { return mallinfo2().uordblks + mallinfo2().hblkhd; };
  const Cache cache(8 * kMiB, {{"", std::string(GENERATE(from_range(ee::kEvictions)))}});
  const std::size_t before = heap();
  for (int i = 0; i < 30'000; ++i) cache.insert(page("example.org/a/longer/path/" + std::to_string(i), 10));
  // A sanitizer has an allocator of its own, of which mallinfo2 knows nothing.
  if (test::is_sanitized() || !test::machine_has(heap() != before, "a heap that mallinfo2 measures")) return;
  CHECK(heap() - before <= 8 * kMiB);
  CHECK(heap() - before > 5 * kMiB);
}
