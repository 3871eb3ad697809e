// What purges cost, counted in the pages that they look at; and the tables that keep that small.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <random>
#include <set>

#include "capsules/coherence/digests.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// A lone node with pages "/0", "/1" and so on. Each has a tag of its own, and the even ones share another.
struct TaggedPages {
  static constexpr int kPages = 3000;

  TaggedPages() {
    for (int page = 0; page < kPages; ++page) {
      const auto response =
          http::make_response(200, "OK",
                              {{"Cache-Control", "max-age=60"},
                               {"Cache-Tag", fmt::format("own-{} {}", page, page % 2 == 0 ? "even" : "")}},
                              0);
      const std::string key = fmt::format("site.test/{}", page);
      REQUIRE(cache.keep(
          pages::make_page({.key = key, .site = "*", .response = response.get(), .born = net.now()}), nullptr,
          {}, false));
    }
  }

  void purge(ee::Purge::Scope scope, const std::string& subject) {
    net.purge("origin", {.scope = scope, .subject = subject});
  }
  /// What a worker must ask before it answers with a page; null if nothing.
  std::shared_ptr<const pages::HitPath::Suspicion> suspicion() const {
    Published<pages::HitPath::Suspicion>::View view;
    hit_path.suspicion.refresh(view);
    return view.value;
  }

  Overlay net{{.links = "origin-absent", .caches = {{"origin", 64 * kMiB}}, .absent = {"absent"}}};
  capsules::Cache& cache = net.node("origin").cache();
  pages::HitPath& hit_path = net.node("origin").hit_path();
};

bool is_purged_by(const ee::Purge& purge, std::string_view key) {
  capsules::NameTable<bool> names;
  for (const capsules::PurgeName name : capsules::names_in(purge)) names[name] = true;
  return !names.find({"*", key, nullptr}).empty();
}

}  // namespace

TEST_CASE_METHOD(TaggedPages,
                 "a purge of a tag looks only at that tag's pages, and leaves nothing for hits to check") {
  for (int tag = 0; tag < 10'000; ++tag)
    purge(ee::Purge::Scope::tag, fmt::format("own-{}", kPages - 100 + tag));
  CHECK(cache.sweeper().pages_checked() == 100);
  CHECK(cache.objects() == kPages - 100);
  CHECK(suspicion() == nullptr);
}

TEST_CASE_METHOD(TaggedPages, "a tag of many pages takes effect at once, and goes in steps") {
  const pages::PagePtr even = cache.store()->newest("site.test/2998");
  purge(ee::Purge::Scope::tag, "even");
  CHECK(cache.objects() > kPages / 2);
  const auto workers = suspicion();
  CHECK_FALSE((*workers)(*cache.store()->newest("site.test/2999")));
  net.advance(10ms);
  CHECK(cache.objects() == kPages / 2);
  CHECK(cache.sweeper().pages_checked() == kPages / 2);
  CHECK(suspicion() == nullptr);
  // A worker that found the page just before the sweep still learns of the purge.
  CHECK((*workers)(*even));
}

TEST_CASE_METHOD(TaggedPages, "thousands of prefixes share a sweep, which takes only their pages") {
  for (int prefix = 0; prefix < 2000; ++prefix)
    purge(ee::Purge::Scope::prefix, fmt::format("/none/{}", prefix));
  purge(ee::Purge::Scope::prefix, "/29");
  net.advance(10ms);
  CHECK(cache.objects() == kPages - 111);
  CHECK(cache.sweeper().pages_checked() == kPages);
}

TEST_CASE("the index of tags agrees with a plain set") {
  std::mt19937 random(1);  // NOLINT(cert-msc*)
  pages::TagIndex index;
  std::set<std::pair<std::string, std::uint32_t>> model;
  for (int step = 0; step < 12'000; ++step) {
    const std::string tag = std::to_string(random() % 3);
    const auto place = static_cast<std::uint32_t>(random() % 400);
    const auto response = http::make_response(200, "OK", {{"Surrogate-Key", tag}}, 0);
    // It fills and empties by turns, so that blocks are split and joined.
    if (random() % 20 < (step / 3000 % 2 == 0 ? 19 : 1)) {
      index.add(*response, place);
      model.emplace(tag, place);
    } else {
      index.remove(*response, place);
      model.erase({tag, place});
    }
    const auto first = static_cast<std::uint32_t>(random() % 400);
    const auto next = model.lower_bound({tag, first});
    REQUIRE(index.next(pages::tag_hash(tag), first) ==
            (next != model.end() && next->first == tag ? std::optional(next->second) : std::nullopt));
  }
}

TEST_CASE("a prefix is about the URLs that start so, in any spelling") {
  const std::string long_path = "/" + std::string(300, 'a');
  const auto [prefix, key, is_purged] = GENERATE_COPY(table<std::string, std::string, bool>({
      {"", "h/a", true},
      {"/a/", "h/a/b", true},
      {"/a/", "h/a", false},
      {"/a/", "h/b/a/", false},
      {"h/a", "other/a", false},
      {"h/a", "h:80/%61b", true},
      {"/%61", "h/ab", true},
      {"/a/", "h/a/../b", true},
      {"/b", "h/a/../b", true},
      {"/caf%C", "h/caf%C3%A9", true},
      {"/a?", "h/a?", true},
      {long_path, "h" + long_path + "b", true},
      {long_path, "h" + long_path.substr(0, 300), false},
  }));
  CAPTURE(prefix, key);
  CHECK(is_purged_by({.scope = ee::Purge::Scope::prefix, .subject = prefix}, key) == is_purged);
}

TEST_CASE("a neighbour of an older release gets the URLs since the last purge that it could not read") {
  ee::Purge digest = capsules::forgotten_purges(7, 3);
  for (const ee::Purge& purge : {ee::Purge{.subject = "h/a"},
                                 {.scope = ee::Purge::Scope::tag, .subject = "t"},
                                 {.site = "*", .subject = "h/b"}})
    capsules::pack_name(digest.subject, capsules::PurgeName::of(purge));
  const ee::Purge older = capsules::digest_for_link(digest, ee::feature_named("purge-digests")).at(0);
  // Such a digest has the low four bytes of each URL's hash.
  const std::uint64_t hash = quick_hash("h/b");
  std::string bytes;
  for (unsigned shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(hash >> shift);
  CHECK((older.scope == ee::Purge::Scope::digest && older.number == 3 && older.subject == bytes));
  CHECK(is_purged_by(capsules::in_todays_form(older), "h/%62"));
  CHECK_FALSE(is_purged_by(capsules::in_todays_form(older), "h/a"));
  const ee::Purge oldest = capsules::digest_for_link(digest, 0).at(0);
  CHECK((oldest.scope == ee::Purge::Scope::prefix && oldest.subject.empty() && oldest.number == 3));
}
