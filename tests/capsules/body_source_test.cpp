// Stored bodies that are not in memory, behind a slow source on virtual time.
#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr Duration kSeekTime = 20ms;

struct SlowSource final : pages::BodySource {
  SlowSource(Clock& given, std::string bytes) : clock(given), body(std::move(bytes)) {}

  void read(ByteCount offset, ByteCount most, Done done) const override {
    const std::string_view piece =
        offset >= damaged_from ? "" : std::string_view(body).substr(offset, std::min(most, 50'000UL));
    bytes_read += piece.size();
    clock.call_at(clock.now() + kSeekTime, [done, bytes = Bytes::copy_of(piece)] { done(bytes); });
  }

  Clock& clock;
  std::string body;
  ByteCount damaged_from = UINT64_MAX;
  mutable ByteCount bytes_read = 0;
};

/// The node "core" holds /film behind a slow source, and /small in memory.
struct SlowCore {
  explicit SlowCore(const http::Fields& fields = {{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}}) {
    overlay.server = [this, fields](const http::Request& request) {
      if (request.target() != "/film") return Served{};
      return request.fields.has("If-None-Match") ? Served{fields, "", 304} : Served{fields, film};
    };
    overlay.get("edge", "/small");
    overlay.get("edge", "/film");
    capsules::Cache& cache = overlay.node("core").cache();
    const pages::PagePtr page = cache.find(*overlay.served.back().http);
    REQUIRE(page);
    REQUIRE(cache.keep(pages::changed(page,
                                      [&](pages::PageParts& parts) {
                                        parts.body = {};
                                        parts.source = source;
                                      }),
                       page.get(), {}, true));
    overlay.served.clear();
  }

  Overlay overlay;
  std::string film = pattern(3'000'000);
  std::shared_ptr<SlowSource> source = std::make_shared<SlowSource>(overlay.clock(), film);
};

}  // namespace

TEST_CASE_METHOD(SlowCore, "a slow source serves several readers, and holds up no other request") {
  Asked& first = overlay.ask("edge", "/film", {{"Cache-Control", "max-stale"}});
  overlay.advance(100ms);
  Asked& second = overlay.ask("edge", "/film", {{"Cache-Control", "max-stale"}});
  const Asked& small = overlay.get("edge", "/small");
  CHECK(small.ended - small.started < kSeekTime);
  CHECK((overlay.wait(first).body == film));
  CHECK((overlay.wait(second).body == film));
  CHECK(first.answered_by() == "core");
  CHECK(source->bytes_read == 2 * film.size());
  CHECK(overlay.served.empty());
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(SlowCore, "a range reads only its own bytes of a source, and HEAD or a 304 none") {
  CHECK(overlay.get("edge", "/film", {}, "HEAD").status() == 200);
  CHECK(overlay.get("edge", "/film", {{"If-None-Match", "\"1\""}}).status() == 304);
  CHECK(overlay.get("edge", "/film", {{"Range", "bytes=2000000-2000099"}}).body ==
        film.substr(2'000'000, 100));
  CHECK(source->bytes_read == 100);
}

TEST_CASE_METHOD(SlowCore, "a source is read no further than a stalled reader's credit") {
  Asked& asked = overlay.ask("core", "/film");
  asked.stalled = true;
  overlay.advance(5s);
  CHECK(source->bytes_read == ee::kInitialCredit);
  overlay.resume(asked);
  CHECK((overlay.wait(asked).body == film));
}

TEST_CASE_METHOD(SlowCore, "a read may end after its reader has left, or its node has stopped") {
  Asked& asked = overlay.ask("edge", "/film");
  overlay.advance(kSeekTime / 2);
  SECTION("left") { overlay.leave(asked); }
  SECTION("stopped") { overlay.stop("core"); }
  overlay.advance(1min);
  CHECK(source->bytes_read == 50'000);
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(SlowCore, "a validated page keeps its source") {
  overlay.advance(61s);
  CHECK((overlay.get("edge", "/film").body == film));
  CHECK((overlay.get("edge", "/film").body == film));
  REQUIRE(overlay.served.size() == 1);
  CHECK(overlay.served[0].http->terms.conditional);
  CHECK(source->bytes_read == 2 * film.size());
}

TEST_CASE_METHOD(SlowCore, "what a source cannot read comes from the server") {
  source->damaged_from = GENERATE(0UL, 1'000'000UL);
  CHECK((overlay.get("edge", "/film").body == film));
  CHECK(overlay.count("core", ee::Counter::bodies_unreadable) == 1);
  CHECK(overlay.holders("/film").empty());
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE("without a validator, a body that cannot be read to its end breaks off") {
  SlowCore core({{"Cache-Control", "max-age=60"}});
  core.source->damaged_from = 1'000'000;
  const Asked& asked = core.overlay.get("edge", "/film");
  CHECK(asked.abort);
  CHECK(core.film.starts_with(asked.body));
}
