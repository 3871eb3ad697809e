// A simulated disk that fills up, freezes, loses its files or fails for a while.
#include <catch2/catch.hpp>

#include "tests/disk/on_disk.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using ee::Counter;

namespace {

/// Asks for some pages a few times, with pauses in which the disk can make room, and returns the last hits.
int hits_once_settled(OnDisk& test, int count, const std::string& folder) {
  for (int round = 0; round < 3; ++round) {
    test.visit(count, folder);
    test.overlay.advance(6s);
  }
  return test.visit(count, folder);
}

}  // namespace

TEST_CASE(
    "a file system that others fill costs no page until a new one wants room, and the disk grows back") {
  OnDisk test(4 * kMiB);
  test.visit(200, "/old/");
  test.overlay.advance(1s);
  test.disk.room = test.disk.used();
  test.overlay.advance(1min);
  CHECK(test.status().usable < test.disk.room);
  CHECK(test.visit(200, "/old/") == 200);
  // Every region then has some pages that the eviction keeps, so none is emptied without the cleaner.
  for (int page = 0; page < 200; page += 2) test.overlay.get("edge", "/old/" + std::to_string(page));

  CHECK(hits_once_settled(test, 50, "/new/") == 50);
  CHECK(test.status().failure.empty());
  CHECK(test.overlay.status("edge").capacity < test.disk.room);
  CHECK(test.overlay.count("edge", Counter::bodies_unreadable) == 0);

  test.disk.room = 100 * kMiB;
  test.overlay.advance(2s);
  CHECK(test.status().usable == 4 * kMiB);
  CHECK(hits_once_settled(test, 250, "/more/") == 250);
}

TEST_CASE("a frozen disk is named, holds up no purge for ever, and is used again once it thaws") {
  OnDisk test(20 * kMiB, 200'000);
  test.visit(30, "/old/");
  test.overlay.advance(1s);
  test.disk.set_frozen(true);
  test.overlay.purge("edge", {.subject = "site.test/other"});
  std::optional<bool> is_kept;
  test.overlay.node("edge").keep_purges([&](bool result) { is_kept = result; });
  test.overlay.advance(6s);
  CHECK_THAT(test.status().failure, Contains("does not answer"));
  CHECK(is_kept == false);
  test.visit(100, "/meanwhile/");
  test.overlay.advance(1s);
  CHECK(test.status().memory_used <= 200'000);

  test.disk.set_frozen(false);
  test.visit(10);
  test.overlay.advance(1s);
  CHECK(test.status().failure.empty());
  test.restart();
  CHECK(test.visit(10) + test.visit(30, "/old/") == 40);
}

TEST_CASE("when a disk's files are removed, the pages in memory are written again and the others depart") {
  OnDisk test(20 * kMiB, 200'000);
  test.visit(30, "/old/");
  test.visit(5);
  test.overlay.advance(1s);
  test.disk.delete_all_files();
  test.overlay.advance(2s);
  const std::uint64_t left = test.overlay.status("edge").objects;
  CHECK(left < 20);
  CHECK(test.overlay.count("edge", Counter::evicted) == 35 - left);
  test.restart();
  CHECK(test.overlay.status("edge").objects == left);
  CHECK(test.visit(5) == 5);
}

TEST_CASE_METHOD(OnDisk,
                 "an index that cannot be read at a start is read later, less what was purged meanwhile") {
  visit(100);
  restart([&] { disk.unreadable = "1.index"; });
  CHECK(status().is_restoring);
  CHECK_THAT(status().last_trouble, Contains("Input/output error"));
  CHECK(overlay.status("edge").objects > 50);
  overlay.purge("origin", {.subject = "site.test/3"});
  overlay.advance(1min);
  disk.unreadable.reset();
  overlay.advance(7s);
  CHECK(visit(100) == 99);
}

TEST_CASE_METHOD(OnDisk, "an index that can never be read is given up after ten minutes") {
  visit(100);
  restart([&] { disk.unreadable = "1.index"; });
  overlay.advance(9min);
  CHECK(status().is_restoring);
  overlay.advance(4min);
  CHECK_FALSE(status().is_restoring);
  CHECK_FALSE(disk.list().contains("0000000001.index"));
}

TEST_CASE_METHOD(OnDisk, "a journal that cannot be read stops the start, and costs no page") {
  visit(10);
  overlay.advance(1s);
  overlay.stop("edge");
  disk.unreadable = GENERATE(as<std::string>(), "regions", "purges");
  CHECK_THROWS_WITH(overlay.start("edge"), Contains("Input/output error"));
  disk.unmount();
  disk.unreadable.reset();
  overlay.start("edge");
  overlay.advance(1s);
  CHECK(visit(10) == 10);
}

TEST_CASE_METHOD(OnDisk, "a body that the system fails to read comes from further up, and stays stored") {
  page_size = GENERATE(10'000U, 2'000'000U);
  visit(2);
  overlay.advance(1s);
  disk.unreadable = ".bodies";
  visit(1);
  overlay.server = [](const http::Request&) { return Served{.fails_after = 0}; };
  CHECK_FALSE(overlay.get("edge", "/1").whole);
  disk.unreadable.reset();
  CHECK(visit(2) == 2);
}

TEST_CASE("the cleaner loses no page to reads or writes that fail for a while") {
  OnDisk test(4 * kMiB);
  test.visit(300);
  test.overlay.advance(1s);
  for (int page = 1; page < 300; page += 2)
    test.overlay.purge("edge", {.subject = "site.test/" + std::to_string(page)});
  test.overlay.advance(2s);
  SECTION("indexes") { test.disk.unreadable = ".index"; }
  SECTION("bodies") { test.disk.unreadable = ".bodies"; }
  SECTION("writes") { test.disk.is_full = true; }
  // The pages fit a smaller disk, but their regions do not.
  capsules::CacheSetup smaller;
  smaller.put_on_disk(2200 * kKiB, 0);
  test.overlay.node("edge").cache().resize(smaller);
  test.overlay.advance(20s);
  CHECK(test.overlay.count("edge", Counter::disk_errors) > 0);
  test.disk.unreadable.reset();
  test.disk.is_full = false;
  test.overlay.advance(20s);
  CHECK(test.disk.used() < 2200 * kKiB);
  for (int page = 0; page < 300; page += 2)
    REQUIRE(test.overlay.get("edge", "/" + std::to_string(page)).head->outcome == ee::Outcome::hit);
}

TEST_CASE_METHOD(OnDisk, "files that could not be removed are removed once that is possible") {
  visit(100);
  overlay.advance(1s);
  disk.is_read_only = true;
  overlay.purge("edge", {.scope = ee::Purge::Scope::prefix, .subject = "/"});
  overlay.advance(1s);
  disk.is_read_only = false;
  overlay.advance(10s);
  visit(1);
  overlay.advance(1s);
  CHECK(disk.used() < 20 * page_size);
}
