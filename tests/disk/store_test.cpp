// A cache on a simulated disk.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/disk/on_disk.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

TEST_CASE_METHOD(OnDisk, "pages come back with their fields, age, variants and tags") {
  fields = {{"Cache-Control", "max-age=600"},
            {"ETag", "\"1\""},
            {"Vary", "V"},
            {"Cache-Tag", "a"},
            {"Date", "Sun, 06 Nov 1994 08:49:37 GMT"},
            {"Odd-Date", "Mon, 06 Nov 1994 08:49:37 GMT"},
            {"Empty", ""},
            {"Twice", "1"},
            {"Twice", "a: b"}};
  CHECK(visit(20) == 0);
  overlay.get("edge", "/1", {{"V", "other"}});
  restart([&] { overlay.advance(100s); });
  CHECK(visit(20) == 20);
  const Asked& hit = overlay.get("edge", "/1", {{"V", "other"}});
  CHECK(hit.head->http->fields.wire() == fields.wire());
  CHECK((hit.head->age > 102s && hit.head->age < 103s));
  CHECK(overlay.count("edge", Counter::disk_hits) == 21);
  CHECK(overlay.get("edge", "/1", {{"V", "third"}}).head->outcome == ee::Outcome::fetched);

  restart([&] { overlay.advance(600s); });
  const ByteCount written = disk.bytes_written;
  CHECK(overlay.get("edge", "/2").head->outcome == ee::Outcome::revalidated);
  restart();
  CHECK(disk.bytes_written - written < page_size);
  CHECK(overlay.get("edge", "/2").head->outcome == ee::Outcome::hit);
  overlay.purge("origin", {.scope = ee::Purge::Scope::tag, .subject = "a"});
  restart();
  CHECK(overlay.status("edge").objects == 0);
}

TEST_CASE_METHOD(
    OnDisk, "a restart of the whole overlay leaves it warm, and a node that was down learns what it missed") {
  visit(10);
  restart([&] {
    overlay.purge("origin", {.subject = "site.test/3"});
    for (int write = 0; write < 20'000; ++write)
      overlay.purge("origin", {.subject = fmt::format("site.test/form/{}", write)});
    overlay.advance(1s);
    overlay.stop("origin");
  });
  CHECK_FALSE(overlay.node("edge").hit_path().find(*overlay.served.back().http));
  overlay.start("origin");
  overlay.advance(1s);
  CHECK(visit(10) == 9);
}

TEST_CASE_METHOD(OnDisk, "a clock that has gone back has the pages validated") {
  visit(1);
  restart([&] { disk.wall_offset -= 1h; });
  CHECK(overlay.get("edge", "/0").head->outcome == ee::Outcome::revalidated);
}

TEST_CASE("the heuristic and the node above learn what a restarted node holds") {
  OnDisk test(20 * kMiB, 0, lua(R"(return { name = 'x', on_data = function(node, data) node:store(data) end,
    on_store = function(_, page) print('stored', page.key) end, on_holding = function(_, page) print('below', page.key) end })"));
  test.visit(1);
  const std::size_t before = test.overlay.log().size();
  test.restart();
  std::string log;
  for (const std::string& line : std::span(test.overlay.log()).subspan(before)) log += line + "\n";
  CHECK_THAT(log, Catch::Matches("[^]*edge: [^\n]*stored[^\n]*/0[^]*origin: [^\n]*below[^\n]*/0[^]*"));
}

TEST_CASE_METHOD(OnDisk, "a smaller disk keeps the newest pages that fit") {
  visit(1000, "/old/");
  visit(100);
  restart([&] { overlay.plan().disks["edge"].second = 2 * kMiB; });
  CHECK(disk.used() <= 2 * kMiB);
  CHECK(overlay.status("edge").objects > 150);
  CHECK(visit(100) == 100);
}

TEST_CASE("under churn the disk stays within its size, and evicts just as memory would") {
  const std::string eviction = GENERATE("lru", "s3-fifo", "random");
  const auto heuristic = lua("return { name = 'x', eviction = '" + eviction +
                             "', on_data = function(node, data) node:store(data) end }");
  OnDisk test(4 * kMiB, 100 * kKiB, heuristic);
  test.disk.has_page_cache = true;
  test.disk.slowness = 500us;
  // All pages take the same room, so a cache in memory that holds as many is its twin.
  test.overlay.get("edge", "/1000");
  const ByteCount pages = test.overlay.status("edge").capacity / test.overlay.status("edge").bytes;
  Overlay sizer({.links = "origin-edge", .caches = {{"edge", kMiB}}});
  sizer.server = test.overlay.server;
  sizer.get("edge", "/1000");
  Overlay twin({.links = "origin-edge",
                .heuristic = heuristic,
                .caches = {{"edge", pages * sizer.status("edge").bytes}}});
  twin.server = test.overlay.server;
  twin.get("edge", "/1000");

  std::mt19937_64 random(1);  // NOLINT(cert-msc*)
  for (int request = 0; request < 6000; ++request) {
    const std::string path =
        fmt::format("/{}", 1000 + static_cast<int>(std::pow(3000, std::uniform_real_distribution()(random))));
    REQUIRE((test.overlay.get("edge", path).body == test.body_of(path)));
    if (eviction == "lru") twin.get("edge", path);
    REQUIRE(test.status().used <= 4 * kMiB + 64 * kKiB);
  }
  if (eviction == "lru")
    CHECK(test.overlay.count("edge", Counter::hits) == twin.count("edge", Counter::hits));
  CHECK(test.overlay.count("edge", Counter::not_stored_disk_budget) == 0);
  CHECK(test.status().write_amplification() > 1.01);
  CHECK(test.status().write_amplification() < (eviction == "random" ? 3.5 : 2.5));
  CHECK(test.overlay.count("edge", Counter::disk_hits) < test.overlay.count("edge", Counter::hits));
  test.overlay.advance(1s);
  CHECK(test.status().memory_used <= 100 * kKiB);
}

TEST_CASE_METHOD(OnDisk, "a damaged or cut record is a miss and a counter") {
  visit(10);
  const std::string ending = GENERATE(".bodies", ".index");
  const bool cuts = GENERATE(false, true);
  restart([&] {
    std::string& file = disk.content(file_ending(ending));
    cuts ? file.resize(file.size() - 5) : void(file[file.size() / 3] ^= 1);
  });
  CHECK(visit(10) == 9);
  CHECK(overlay.count("edge", Counter::disk_records_damaged) +
            overlay.count("edge", Counter::bodies_unreadable) ==
        1);
}

TEST_CASE_METHOD(OnDisk, "without a sound journal nothing comes back") {
  visit(10);
  overlay.purge("edge", {.subject = "site.test/3"});
  const std::string journal = GENERATE("regions", "purges");
  restart([&] { disk.content(journal).end()[-20] ^= 1; });
  CHECK(overlay.count("edge", Counter::disk_records_damaged) == 1);
  CHECK(visit(10) == 0);
}

TEST_CASE("with a full disk a node goes on from memory, says so, and recovers") {
  OnDisk test(20 * kMiB, 200'000);
  test.visit(30, "/old/");
  test.overlay.advance(1s);
  test.disk.is_full = true;
  CHECK(test.visit(10) == 0);
  test.overlay.advance(1s);
  CHECK(test.visit(10) == 10);
  CHECK(test.visit(30, "/old/") == 30);
  CHECK_THAT(test.status().failure, Catch::Contains("No space left"));
  test.disk.is_full = false;
  test.overlay.advance(30s);
  CHECK(test.status().failure.empty());
  test.restart();
  CHECK(test.visit(10) == 10);
}

TEST_CASE_METHOD(OnDisk, "a purge that a failed disk cannot keep is not acknowledged") {
  visit(1);
  overlay.advance(1s);
  disk.is_read_only = true;
  overlay.purge("edge", {.subject = "site.test/0"});
  std::optional<bool> is_kept;
  overlay.node("edge").keep_purges([&](bool result) { is_kept = result; });
  overlay.advance(1s);
  CHECK(is_kept == false);
  CHECK(visit(1) == 0);
}

TEST_CASE_METHOD(OnDisk, "past the budget for writes, pages go unstored and are counted") {
  restart([&] { overlay.plan().disk_write_rate = 100'000; });
  const Time start = overlay.now();
  const ByteCount before = disk.bytes_written;
  visit(200);
  overlay.advance(100ms);
  CHECK(static_cast<double>(disk.bytes_written - before) <=
        100'000 * (to_seconds(overlay.now() - start) + 1.2));
  CHECK(overlay.count("edge", Counter::not_stored_disk_budget) + overlay.status("edge").objects == 200);
  CHECK(overlay.status("edge").objects < 40);
}

TEST_CASE("a purge of many pages takes effect at once, and sweeps afterwards") {
  OnDisk test;
  if (GENERATE(false, true)) {
    test.overlay.stop("edge");
    test.overlay.plan().disks.erase("edge");
    test.overlay.plan().caches["edge"] = 20 * kMiB;
    test.overlay.start("edge");
  }
  test.page_size = 10;
  test.visit(3000);
  const http::RequestPtr last = test.overlay.served.back().http;
  mesh::Node& edge = test.overlay.node("edge");
  const ee::Purge purge{.scope = ee::Purge::Scope::prefix, .subject = "/2", .id = 7};
  edge.purge(purge);
  CHECK(edge.cache().objects() == 3000);
  Published<pages::HitPath::Suspicion>::View workers;
  edge.hit_path().suspicion.refresh(workers);
  CHECK((*workers.value)(*edge.hit_path().find(*last)));
  CHECK_FALSE(edge.cache().find(*last));
  test.overlay.advance(10ms);
  CHECK(edge.purge(purge).at("*") == 1111);
  CHECK(test.visit(3000) == 3000 - 1111);

  test.overlay.load(
      "edge",
      lua("return { name = 'x', eviction = 'lfu', on_data = function(node, data) node:store(data) end }"));
  CHECK(test.visit(3000) == 3000);
}
