// The parts of a node's cache, each called directly.
#include <catch2/catch.hpp>

#include "capsules/cache_access.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// A cache beside that of the node "core", whose context it borrows. Its heuristic is `source`.
struct LoneCache : ee::Counters::Watcher {
  static capsules::CacheSetup two_pages() { return {.capacity = 2, .measure = pages::Measure::objects}; }

  explicit LoneCache(std::string_view source = "return { name = 'test', on_data = function() end }",
                     const capsules::CacheSetup& setup = two_pages())
      : cache(context, environment, hit_path, downstream, setup),
        environment(context, access, lua(source), [] {}, [] {}) {
    net.advance(1s);
    context.counters.watch(*this, {});
  }

  static pages::PagePtr page(const std::string& key, std::uint64_t fetch = 1) {
    const auto response = http::make_response(200, "OK", {{"Cache-Control", "max-age=60"}}, 0);
    return pages::make_page({.key = key, .site = "*", .response = response.get(), .fetch = fetch});
  }
  bool keep(const pages::PagePtr& added, bool renewal = false) {
    return cache.keep(added, nullptr, {heuristic()}, renewal);
  }
  ee::Instance* heuristic() { return environment.heuristics().for_site("*").get(); }
  Names take_printed() { return std::exchange(printed, {}); }

  void on_print(std::string_view text) override { printed.emplace_back(text); }
  void on_event(ee::Counter /*counter*/) override {}
  void on_trouble(ee::Counter /*counter*/, std::string_view /*detail*/) override {}
  void on_hook(std::string_view /*account*/) override {}

  Names printed;
  std::uint64_t hits_collected = 0;
  Overlay net;
  ee::Context& context = net.node("core").context();
  pages::HitPath hit_path{[this](const pages::Hits& hits) { hits_collected += hits.count; }};
  capsules::Downstream downstream{context};
  capsules::Prefetches prefetches{context.clock};
  capsules::Cache cache;
  capsules::CacheAccess access{cache, downstream, prefetches};
  ee::Environment environment;
};

/// A program that prints each of its hooks about stored pages.
std::string narrator(const std::string& name) {
  return "local function say(hook) return function(_, page) print('" + name +
         " ' .. hook .. ' ' .. page.key) end end\n"
         "return { name = 'test', on_store = say('store'), on_full = say('full'), on_evict = say('evict'), "
         "on_hit = "
         "say('hit') }";
}

}  // namespace

TEST_CASE("room: a page for the disk must also fit in the memory that it arrives in") {
  const ee::Limits limits{.transfer_memory = 4 * kMiB};
  capsules::CacheSetup setup{.capacity = kMiB};
  const capsules::CacheRoom in_memory{setup.capacity, setup.measure, setup.disk, limits};
  CHECK(in_memory.could_hold(kMiB / 2));
  CHECK_FALSE(in_memory.could_hold(kMiB));

  setup.put_on_disk(100 * kMiB, 0);
  const capsules::CacheRoom on_disk{setup.capacity, setup.measure, setup.disk, limits};
  CHECK(on_disk.capacity == 80 * kMiB);
  CHECK(on_disk.could_hold(3 * kMiB));
  CHECK_FALSE(on_disk.could_hold(5 * kMiB));
}

TEST_CASE("lazy store: it opens when asked, and only with a capacity") {
  LoneCache rig("return { name = 'test', eviction = 'fifo', on_hit = function() end }");
  Alarm unheard(rig.context.clock, [] {});
  capsules::LazyStore store(rig.context, rig.environment, rig.hit_path, unheard, {});
  CHECK_FALSE(store.install());
  store.set_sizes({.capacity = kMiB});
  CHECK(store.get() == nullptr);
  CHECK_FALSE(rig.hit_path.has_hit_hooks);
  REQUIRE(store.install());
  CHECK(rig.hit_path.has_hit_hooks);
  CHECK(store.partitions() == pages::Partitions{{"", "fifo"}});

  const capsules::LazyStore chosen(rig.context, rig.environment, rig.hit_path, unheard,
                                   {.eviction = {"lfu"}});
  CHECK(chosen.partitions() == pages::Partitions{{"", "lfu"}});
}

TEST_CASE("page hooks: the evictor hears of departures before anything else, and takes over on_full") {
  LoneCache rig(narrator("heuristic"));
  Alarm unheard(rig.context.clock, [] {});
  const capsules::LazyStore store(rig.context, rig.environment, rig.hit_path, unheard, {.capacity = kMiB});
  capsules::Evictor evictor(rig.context, rig.environment, store);
  capsules::PageHooks hooks(rig.context, rig.environment, evictor);
  const pages::PagePtr old = LoneCache::page("h/old");
  const pages::PagePtr added = LoneCache::page("h/new");
  CHECK_FALSE(hooks.has_on_full(nullptr));
  hooks.on_full(*added, {rig.heuristic()});
  CHECK(rig.take_printed() == Names{"heuristic full h/new"});

  evictor.change_to(lua(narrator("evictor")));
  hooks.on_full(*added, {rig.heuristic()});
  CHECK(rig.take_printed() == Names{"evictor full h/new"});
  evictor.note_departure(old);
  CHECK(rig.printed.empty());
  hooks.on_insert(*added, true, {rig.heuristic()}, {&old, 1});
  CHECK(rig.take_printed() == Names{"evictor evict h/old", "evictor store h/new", "heuristic evict h/old",
                                    "heuristic store h/new"});
  hooks.on_insert(*added, false, {rig.heuristic()}, {});
  CHECK(rig.printed.empty());
}

TEST_CASE("holdings: a page is wanted until it is stored, and again once it is invalidated") {
  LoneCache rig;
  capsules::Holdings& holdings = rig.cache.holdings();
  Names departed;
  holdings.on_departure([&](const pages::Page& page) { departed.emplace_back(page.key()); });
  holdings.hold("*", "h/a");
  CHECK(holdings.wants("h/a"));
  REQUIRE(holdings.insert(LoneCache::page("h/a"), nullptr, {}, capsules::Holdings::Arrival::fetched));
  CHECK_FALSE(holdings.wants("h/a"));
  holdings.invalidate("h/a");
  holdings.invalidate("h/never-held");
  CHECK(holdings.wants("h/a"));
  CHECK_FALSE(holdings.wants("h/never-held"));
  holdings.drop("h/a");
  CHECK_FALSE(holdings.wants("h/a"));
  CHECK(departed == Names{"h/a"});
}

TEST_CASE("holdings: the workers' hits are collected before an eviction, and a drop in on_full is one") {
  LoneCache rig("return { name = 'test', on_full = function(node) node:drop('h/b') end }");
  pages::HitBatch& batch = rig.hit_path.add_batch();
  batch.add(LoneCache::page("h/a"), "http", nullptr);
  for (const char* key : {"h/a", "h/b"}) REQUIRE(rig.keep(LoneCache::page(key)));
  CHECK(rig.hits_collected == 0);
  REQUIRE(rig.keep(LoneCache::page("h/c")));
  CHECK(rig.hits_collected == 1);
  CHECK(rig.cache.holds("h/a"));
  CHECK(rig.context.counters[ee::Counter::evicted] == 1);
  CHECK(rig.context.counters[ee::Counter::dropped] == 0);
}

TEST_CASE(
    "holding reports: upstream hears of arrivals, departures and changes of cover, but not of renewals") {
  LoneCache rig("return { name = 'test', on_holding = function() end }");
  Names heard;
  rig.net.tap = [&](const std::string& /*from*/, const std::string& to, ee::Capsule& capsule) {
    const auto* holding = std::get_if<ee::Holding>(&capsule);
    if (holding != nullptr && to == "origin")
      heard.push_back(holding->key + (holding->held ? " held" : holding->covered ? " covered" : " gone"));
    return holding == nullptr;
  };
  REQUIRE(rig.keep(LoneCache::page("h/a")));
  REQUIRE(rig.keep(LoneCache::page("h/a", 2), true));
  rig.cache.holdings().drop("h/a");

  const ee::FaceId edge = rig.context.faces.neighbour("edge");
  rig.downstream.note_request(edge, rig.context.ways.id_of("*"), "h/a", false);
  for (int repeat = 0; repeat < 2; ++repeat)
    rig.cache.reports().on_holding(edge, {rig.heuristic()->code->fingerprint(), "*", "h/a", true, true});
  rig.net.advance(1s);
  CHECK(heard == Names{"h/a held", "h/a gone", "h/a covered"});

  heard.clear();
  REQUIRE(rig.cache.holdings().insert(LoneCache::page("h/b"), nullptr, {},
                                      capsules::Holdings::Arrival::restored));
  CHECK_FALSE(rig.cache.reports().report_restored());
  CHECK(rig.cache.reports().add_restored_site("*"));
  CHECK_FALSE(rig.cache.reports().add_restored_site("*"));
  CHECK(rig.cache.reports().report_restored());
  CHECK_FALSE(rig.cache.reports().report_restored());
  rig.net.advance(1s);
  CHECK(heard == Names{"h/b held"});
}

TEST_CASE("cache: a pending purge takes a page before it is found, but not one that was fetched later") {
  LoneCache rig("return { name = 'test', on_data = function() end }", {.capacity = 64 * kMiB});
  for (int page = 0; page < 2000; ++page) REQUIRE(rig.keep(LoneCache::page("h/" + std::to_string(page))));
  rig.cache.sweeper().purge({.scope = ee::Purge::Scope::prefix, .subject = "h/"}, 1);
  REQUIRE(rig.cache.sweeper().has_pending());
  CHECK(rig.cache.holds("h/7"));
  CHECK_FALSE(rig.cache.find(*http::make_request("GET", "h", "/7", {})));
  REQUIRE(rig.keep(LoneCache::page("h/8", 2)));
  rig.net.advance(1s);
  CHECK_FALSE(rig.cache.sweeper().has_pending());
  CHECK(rig.cache.objects() == 1);
}
