// Large pages, in slices.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "http/slice.hpp"
#include "http/validation.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;

namespace {

struct Cinema {
  explicit Cinema(ByteCount core = 64 * kMiB, ByteCount edge = 0)
      : overlay({.caches = {{"core", core}, {"edge", edge}}, .slices = true}) {
    overlay.server = [this](const http::Request& request) {
      const http::ResponsePtr whole = http::make_response(200, "OK", fields, film.size());
      if (http::is_not_modified(request, *whole)) return Served{fields, "", 304};
      const auto range = has_ranges ? http::requested_range(*http::unsliced(request), *whole) : std::nullopt;
      if (!range) return Served{fields, film};
      const http::ResponsePtr part = http::partial_response(*whole, *range);
      return Served{part->fields, film.substr(range->first, range->size()), part->status};
    };
  }

  Asked& ask(ByteCount first, std::optional<ByteCount> last = {}) {
    return overlay.ask("edge", "/film",
                       {{"Range", fmt::format("bytes={}-{}", first, last ? std::to_string(*last) : "")}});
  }
  bool gets(ByteCount first, ByteCount size) {
    const Asked& asked = overlay.wait(ask(first, first + size - 1));
    return asked.whole && asked.status() == 206 && asked.body == film.substr(first, size) &&
           asked.field("Content-Range") ==
               fmt::format("bytes {}-{}/{}", first, first + size - 1, film.size());
  }
  void change() {
    film = pattern(film.size(), 9);
    fields.set("ETag", "\"2\"");
  }
  void check_at_rest() {
    overlay.advance(1s);
    CHECK(overlay.leftovers() == 0);
  }

  std::string film = pattern(12'000'000);
  http::Fields fields{{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}, {"Accept-Ranges", "bytes"}};
  bool has_ranges = true;
  Overlay overlay;
};

}  // namespace

TEST_CASE_METHOD(Cinema, "a seek fetches only its slices, which others then share") {
  Asked& other = ask(5'000'000, 5'000'099);
  CHECK(gets(5'000'000, 500'000));
  CHECK((overlay.wait(other).body == film.substr(5'000'000, 100)));
  CHECK(overlay.bytes_served == 2 * kMiB);
  CHECK(overlay.served.front().http->fields.find("Range") == "bytes=4194304-5242879");
  CHECK(overlay.served.front().http->target() == "/film");
  CHECK(gets(4'194'304, 2 * kMiB));
  CHECK(overlay.served.size() == 2);

  const Asked& whole = overlay.get("edge", "/film");
  CHECK((whole.status() == 200 && whole.body == film && !whole.head->http->fields.has("Content-Range")));
  CHECK(overlay.bytes_served == film.size());
  CHECK(overlay.get("edge", "/film", {}, "HEAD").head->http->length == film.size());
  CHECK(overlay.get("edge", "/film", {{"If-None-Match", "\"1\""}}).status() == 304);
  CHECK((overlay.get("edge", "/film", {{"Range", "bytes=-10"}}).body == film.substr(film.size() - 10)));
  CHECK((overlay.get("edge", "/film", {{"Range", "bytes=9-10"}, {"If-Range", "\"0\""}}).body == film));
  CHECK(overlay.bytes_served == film.size());
  CHECK(overlay.wait(ask(film.size())).status() == 416);
  CHECK(overlay.wait(ask(2 * film.size())).status() == 416);

  overlay.advance(2min);
  CHECK((overlay.get("edge", "/film").body == film));
  CHECK(overlay.bytes_served == film.size());
  overlay.purge("origin", {.subject = "site.test/film"});
  check_at_rest();
  CHECK(overlay.status("core").objects == 0);
}

TEST_CASE_METHOD(Cinema, "a download is one request to the server, and is stored in slices as it passes") {
  Asked& slow = overlay.ask("edge", "/film");
  slow.stalled = true;
  CHECK((overlay.get("edge", "/film").body == film));
  CHECK(overlay.status("core").objects == 12);
  overlay.resume(slow);
  CHECK((overlay.wait(slow).body == film));
  CHECK(gets(7'000'000, 3'000'000));
  CHECK(overlay.served.size() == 1);
  check_at_rest();
}

TEST_CASE("a film that is larger than the cache has its popular parts cached") {
  Cinema cinema(4 * kMiB);
  for (int viewer = 0; viewer < 3; ++viewer) CHECK(cinema.gets(0, 2 * kMiB));
  CHECK(cinema.overlay.bytes_served == 2 * kMiB);
  CHECK((cinema.overlay.get("edge", "/film").body == cinema.film));
  cinema.check_at_rest();
}

TEST_CASE("a download that fits in the cache is stored to its end") {
  Cinema cinema(13 * kMiB);
  for (int time = 0; time < 2; ++time) CHECK((cinema.overlay.get("edge", "/film").body == cinema.film));
  CHECK(cinema.overlay.served.size() == 1);
}

TEST_CASE_METHOD(Cinema, "a reader that stalls or leaves holds up only a slice or two") {
  Asked& asked = ask(0);
  asked.stalled = true;
  overlay.advance(5s);
  CHECK(overlay.bytes_served == kMiB);
  overlay.leave(asked);
  check_at_rest();
}

TEST_CASE_METHOD(Cinema, "two versions never mix") {
  SECTION("an older slice in the middle is replaced") {
    CHECK(gets(3 * kMiB, 10));
    change();
  }
  SECTION("an older first slice breaks the response off, and is purged") {
    const std::string old = film;
    CHECK(gets(0, 2 * kMiB));
    change();
    const Asked& broken = overlay.wait(ask(0));
    CHECK((!broken.whole && old.starts_with(broken.body)));
    overlay.advance(1s);
  }
  CHECK((overlay.wait(ask(0)).body == film));
  check_at_rest();
}

TEST_CASE_METHOD(Cinema, "servers and pages that cannot be sliced still work") {
  std::size_t requests = 1;
  SECTION("no ranges") {
    has_ranges = false;
    fields.remove("Accept-Ranges");
  }
  SECTION("no ranges, and private") {
    has_ranges = false;
    fields.set("Cache-Control", "private");
  }
  SECTION("a weak validator") {
    fields.set("ETag", "W/\"1\"");
    requests = 3;  // the slice, the range, and the page for the cache
  }
  SECTION("private") {
    fields.set("Cache-Control", "private");
    requests = 2;
  }
  CHECK(gets(3'000'000, 5'000'000));
  overlay.advance(1s);
  CHECK(overlay.served.size() == requests);
  const Asked& again = overlay.wait(ask(1'500'000));
  CHECK((again.body == film.substr(again.status() == 200 && !has_ranges ? 0 : 1'500'000)));
  CHECK((overlay.get("edge", "/film").body == film));
  check_at_rest();
}

TEST_CASE_METHOD(Cinema, "a page that fits in one slice is an ordinary page") {
  film = pattern(50'000);
  CHECK((overlay.wait(ask(100)).body == film.substr(100)));
  CHECK(overlay.holders("/film") == Names{"core"});
  CHECK((overlay.get("edge", "/film").body == film));
  CHECK(overlay.served.size() == 1);
}

TEST_CASE_METHOD(Cinema, "a node that holds a page whole answers for its slices") {
  film = pattern(3'000'000);
  overlay.get("edge", "/film");
  CHECK(gets(1'500'000, 1'400'000));
  CHECK(overlay.served.size() == 1);
  CHECK(overlay.status("core").objects == 1);
}

TEST_CASE_METHOD(Cinema, "a lost link in the middle of a film loses no byte") {
  Asked& asked = ask(0);
  overlay.advance(60ms);
  REQUIRE((!asked.body.empty() && !asked.whole));
  overlay.cut("core", "edge");
  overlay.advance(100ms);
  overlay.mend("core", "edge");
  CHECK((overlay.wait(asked).body == film));
  check_at_rest();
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

TEST_CASE_METHOD(Cinema, "a heuristic hears of the page that a player asks for, and may prefetch the next") {
  overlay.stop("edge");
  overlay.plan().caches["edge"] = 64 * kMiB;
  overlay.start("edge");
  overlay.load("edge", lua(R"(return { name = 'next', on_request = function(node, request)
    if request.caches_passed == 0 and not request.renewal then node:fetch(request.key == 'site.test/film' and '/sequel' or request.key) end end })"));
  film = pattern(2'000'000);
  CHECK((overlay.wait(ask(0)).body == film));
  overlay.advance(1s);
  CHECK(overlay.holders("/sequel") == Names{"edge"});
  CHECK(overlay.total(ee::Counter::hook_faults) == 0);
}
