// What the server is asked for a large page, and which slices are kept.
#include "tests/large/cinema.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Numbers = std::vector<int>;

TEST_CASE_METHOD(Cinema, "the first request goes up as it came, and the slices at its ends are filled") {
  CHECK(gets(5'000'000, 2'000'000));
  CHECK(asked_for() == Names{"bytes=5000000-6999999", "bytes=4194304-5242879", "bytes=6291456-7340031"});
  CHECK(slices_at("core") == Numbers{4, 5, 6});
  CHECK(gets(4 * kMiB, 3 * kMiB));
  CHECK(asked_for().empty());
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Cinema, "each run of missing slices is one request") {
  CHECK(gets(4 * kMiB, 2 * kMiB));
  asked_for();
  CHECK(gets(8'000'000, 100));
  CHECK(asked_for() == Names{"bytes=7340032-8388607"});
  CHECK(downloads());
  CHECK(asked_for() == Names{"bytes=0-4194303", "bytes=6291456-7340031", "bytes=8388608-11999999"});
  CHECK(overlay.bytes_served == film.size());
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Cinema, "slices answer HEAD, conditions and every kind of range") {
  CHECK(downloads());
  CHECK(overlay.status("core").objects == 12);
  const Asked& whole = overlay.get("edge", "/film");
  CHECK((whole.body == film && whole.answered_by() == "core" && whole.field("Content-Range").empty()));
  CHECK(overlay.get("edge", "/film", {}, "HEAD").head->http->length == film.size());
  CHECK(overlay.get("edge", "/film", {{"If-None-Match", "\"1\""}}).status() == 304);
  CHECK((overlay.get("edge", "/film", {{"Range", "bytes=-2000000"}}).body == film.substr(10'000'000)));
  CHECK(overlay.get("edge", "/film", {{"Range", "bytes=9000000-"}, {"If-Range", "\"1\""}}).status() == 206);
  CHECK(downloads({{"Range", "bytes=9-10"}, {"If-Range", "\"0\""}}));
  CHECK(downloads({{"Range", "bytes=0--1"}}));
  CHECK(gets(kMiB - 1, 2));
  CHECK(overlay.wait(ask(film.size())).status() == 416);
  CHECK(overlay.wait(ask(2 * film.size())).status() == 416);
  CHECK(asked_for() == Names{"all"});
  CHECK(overlay.count("core", ee::Counter::requests) == 11);
}

TEST_CASE_METHOD(Cinema, "a crowd at one place of a cold film makes one request") {
  std::vector<Asked*> crowd(5);
  for (ByteCount player = 0; player < 5; ++player) crowd[player] = &ask(3 * kMiB + player * 1000);
  for (ByteCount player = 0; player < 5; ++player)
    CHECK((overlay.wait(*crowd[player]).body == film.substr(3 * kMiB + player * 1000)));
  CHECK(asked_for() == Names{"bytes=3145728-"});
}

TEST_CASE_METHOD(Cinema, "readers who come to a missing slice together share its fetch") {
  CHECK(gets(0, 2 * kMiB));
  asked_for();
  Asked& first = overlay.ask("core", "/film");
  Asked& second = overlay.ask("core", "/film", range_of(100));
  CHECK((overlay.wait(first).body == film && overlay.wait(second).body == film.substr(100)));
  CHECK(asked_for() == Names{"bytes=2097152-11999999"});
}

TEST_CASE("one 304 renews every slice, at every node") {
  Cinema cinema(64 * kMiB, GENERATE(0, 1) * 64 * kMiB);
  cinema.film = pattern(24 * kMiB);
  CHECK(cinema.downloads());
  cinema.overlay.advance(2min);
  SECTION("by a download") { CHECK(cinema.downloads()); }
  SECTION("by a seek") { CHECK(cinema.gets(20 * kMiB, 10)); }
  CHECK(cinema.gets(7 * kMiB, 3 * kMiB));
  CHECK(cinema.downloads());
  CHECK(cinema.overlay.served.size() == 2);
  CHECK(cinema.overlay.bytes_served == cinema.film.size());
}

TEST_CASE_METHOD(Cinema, "a request with credentials is never altered") {
  fields.set("Cache-Control", "public, max-age=60");
  const auto signed_range = [&](ByteCount first, ByteCount end) {
    http::Fields lines = range_of(first, end);
    lines.add("Authorization", "Signed");
    const bool is_right = overlay.get("edge", "/film", lines).body == film.substr(first, end - first);
    overlay.advance(1s);
    return is_right;
  };
  CHECK(
      (signed_range(0, 4 * kMiB) && signed_range(3 * kMiB, 7'000'000) && signed_range(9'000'000, 9'000'100)));
  CHECK(asked_for() == Names{"bytes=0-4194303", "bytes=3145728-6999999", "bytes=9000000-9000099"});
  CHECK(signed_range(100, 6 * kMiB));
  CHECK(asked_for().empty());

  overlay.advance(2min);
  CHECK(signed_range(kMiB, 2 * kMiB));
  CHECK(!overlay.served.at(0).http->terms.conditional);
  CHECK(signed_range(0, 6 * kMiB));
  CHECK(asked_for() == Names{"bytes=1048576-2097151"});
}

TEST_CASE_METHOD(Cinema,
                 "a link that works once gives all that was asked, and is not tried again and again") {
  overlay.server = [&](const http::Request& request) {
    return overlay.served.size() == 1 ? serve(request) : Served{{}, "used", 403};
  };
  CHECK(gets(1000, 11'000'000));
  CHECK(overlay.served.size() <= 3);
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Cinema, "a purge takes every slice, on both sides of a gap") {
  CHECK((gets(2 * kMiB, kMiB) && gets(9 * kMiB, 2 * kMiB)));
  overlay.purge("origin", {.subject = "site.test/film"});
  overlay.advance(1s);
  CHECK(overlay.status("core").objects == 0);
}

TEST_CASE("a film that is larger than the cache has its popular parts cached") {
  Cinema cinema(4 * kMiB);
  for (int viewer = 0; viewer < 3; ++viewer) CHECK(cinema.gets(0, 2 * kMiB));
  CHECK(cinema.overlay.bytes_served == 2 * kMiB);
  CHECK(cinema.downloads());
  CHECK(cinema.overlay.leftovers() == 0);
}

TEST_CASE("a download that fits in the cache is stored to its end") {
  Cinema cinema(13 * kMiB);
  CHECK((cinema.downloads() && cinema.downloads()));
  CHECK(cinema.overlay.served.size() == 1);
}

TEST_CASE_METHOD(Cinema, "a player who leaves has its slice finished, and no other begun") {
  Asked& asked = ask(2 * kMiB);
  asked.stalled = true;
  overlay.advance(5s);
  CHECK(overlay.bytes_served < 3 * kMiB);
  const std::size_t whole = slices_at("core").size();
  overlay.leave(asked);
  CHECK(overlay.leftovers() == 0);
  CHECK(slices_at("core").size() == whole + 1);
}

TEST_CASE_METHOD(Cinema, "servers and pages that cannot be sliced still work") {
  SECTION("no ranges") {
    has_ranges = false;
    fields.remove("Accept-Ranges");
    CHECK(downloads(range_of(3'000'000)));
    CHECK(gets(1'500'000, 5'000'000));
    CHECK(asked_for() == Names{"bytes=3000000-"});
  }
  SECTION("a weak validator") {
    fields.set("ETag", "W/\"1\"");
    CHECK((gets(3'000'000, 5'000'000) && downloads()));
    CHECK(asked_for() == Names{"bytes=3000000-7999999", "all"});
  }
  SECTION("private") {
    fields.set("Cache-Control", "private");
    CHECK((gets(3'000'000, 5'000'000) && downloads()));
    CHECK(asked_for() == Names{"bytes=3000000-7999999", "all"});
  }
  CHECK(slices_at("core").empty());
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Cinema, "a page of up to 8 MiB that comes whole is kept whole") {
  film = pattern(GENERATE(50'000, 8 * kMiB));
  CHECK((overlay.wait(ask(0)).body == film));
  CHECK(gets(30'000, 10'000));
  CHECK(overlay.holders("/film") == Names{"core"});
  CHECK(overlay.status("core").objects == 1);
  CHECK(overlay.served.size() == 1);
}

TEST_CASE_METHOD(Cinema, "the request of an older node for one slice is answered as a range") {
  CHECK(gets(2 * kMiB, kMiB));
  for (const ByteCount number : {2, 11}) {
    const http::RequestPtr slice =
        http::slice_request(*http::make_request("GET", "site.test", "/film", {}), number);
    const Asked& asked = overlay.wait(overlay.ask("edge", slice));
    CHECK((http::is_slice_for(*slice, *asked.head->http) && asked.body == film.substr(number * kMiB, kMiB)));
  }
  CHECK(overlay.served.size() == 2);
}

TEST_CASE_METHOD(Cinema, "variants of a film have slices of their own") {
  fields.add("Vary", "Accept-Language");
  const std::string english = film;
  const std::string french = pattern(film.size(), 7);
  overlay.server = [&](const http::Request& request) {
    const bool is_french = request.fields.has("Accept-Language");
    film = is_french ? french : english;
    fields.set("ETag", is_french ? "\"fr\"" : "\"en\"");
    return serve(request);
  };
  for (int time = 0; time < 2; ++time) {
    CHECK((overlay.get("edge", "/film").body == english));
    CHECK((overlay.get("edge", "/film", {{"Accept-Language", "fr"}}).body == french));
  }
  CHECK(asked_for() == Names{"all", "all"});
}

TEST_CASE_METHOD(Cinema, "a heuristic hears of each slice, and places them one by one") {
  overlay.load("core", lua(R"(return { name = 'odd',
    on_request = function(node, request) node:put(request.key, true, 600) end,
    on_data = function(node, data)
      if node:get(data.key) and tonumber(data.key:match('slice (%d+)') or 0) % 2 == 1 then node:store(data) end
    end })"));
  overlay.advance(1s);
  CHECK(downloads());
  CHECK(slices_at("core") == Numbers{1, 3, 5, 7, 9, 11});
  CHECK(downloads());
  CHECK(overlay.bytes_served == film.size() + 6 * kMiB);
  CHECK(overlay.total(ee::Counter::hook_faults) == 0);
}

TEST_CASE_METHOD(Cinema, "a download is kept if the heuristic wants the page as a whole") {
  overlay.load("core", lua(R"(return { name = 'big', on_data = function(node, data)
    if data.size > 10000000 then node:store(data) end end })"));
  overlay.advance(1s);
  CHECK(downloads());
  CHECK(slices_at("core").size() == 12);
}

TEST_CASE("every shipped heuristic that caches small pages caches slices") {
  const std::string name = GENERATE("leave-copy-down", "threshold-push", "tinylfu", "prob-cache", "marginal",
                                    "crrp", "edge", "greedy-path", "dynamic-programming", "adaptsize");
  Cinema cinema(Plan{.heuristic = shipped(name), .caches = {{"core", 64 * kMiB}, {"edge", 64 * kMiB}}});
  for (int viewer = 0; viewer < 60; ++viewer) REQUIRE(cinema.gets(2 * kMiB, 2 * kMiB));
  INFO(name);
  CHECK(cinema.overlay.served.size() < 50);
  CHECK(cinema.overlay.total(ee::Counter::hook_faults) == 0);
}

TEST_CASE("a heuristic hears of the page that a player asks for, and may prefetch the next") {
  Cinema cinema(64 * kMiB, 64 * kMiB);
  cinema.overlay.load("edge", lua(R"(return { name = 'next', on_request = function(node, request)
    if request.caches_passed == 0 and not request.renewal then node:fetch(request.key == 'site.test/film' and '/sequel' or request.key) end end })"));
  CHECK((cinema.overlay.wait(cinema.ask(0)).body == cinema.film));
  cinema.overlay.advance(1s);
  CHECK(cinema.overlay.holders("/sequel# slice 11") == Names{"edge"});
  CHECK(cinema.overlay.total(ee::Counter::hook_faults) == 0);
}

TEST_CASE("a range is offered to the nodes below, as a page is") {
  Cinema cinema(Plan{.links = "origin-core core-edge core-other",
                     .heuristic = lua(R"(return { name = 'all', on_data = function(node, data)
                       node:store(data) if data.from_server or data.hops == 1 then node:offer(data) end end })")});
  CHECK(cinema.gets(2 * kMiB, 2 * kMiB));
  CHECK(cinema.slices_at("other") == Numbers{2, 3});
  CHECK(cinema.overlay.leftovers() == 0);
}

TEST_CASE("the simulator keeps pages in slices when a scenario asks") {
  const std::string scenario =
      "workload.pages=1 workload.requests=20 workload.size=20MiB --sequential --heuristic "
      "leave-copy-everywhere --cache ";
  CHECK(sim(scenario + "64MiB slices=true")(0, "hit_ratio") == sim(scenario + "64MiB")(0, "hit_ratio"));
  // Half of it is stored as it first passes, and answers the start of the next request.
  CHECK(sim(scenario + "16MiB")(0, "hit_ratio") == 0);
  CHECK(sim(scenario + "16MiB slices=true")(0, "hit_ratio") > 0);
}
