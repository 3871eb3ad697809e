// A film that changes, has twins, or comes from a server that bends the rules for ranges.
#include "tests/large/cinema.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("a slice of an older version is replaced before any answer begins with it") {
  Cinema cinema(64 * kMiB, GENERATE(0, 1) * 64 * kMiB);
  CHECK(cinema.gets(3 * kMiB, kMiB));
  cinema.change();
  CHECK(cinema.downloads());
  CHECK(cinema.gets(3 * kMiB, kMiB));
  CHECK(cinema.overlay.leftovers() == 0);
}

TEST_CASE("an answer that has begun with an older version breaks off, and the next is right") {
  Cinema cinema(64 * kMiB, GENERATE(0, 1) * 64 * kMiB);
  const std::string old = cinema.film;
  CHECK(cinema.gets(0, 2 * kMiB));
  unsigned status = 200;
  SECTION("another tag") { cinema.change(); }
  SECTION("a shorter file under the same tag") { cinema.film = pattern(GENERATE(1'500'000, 11'000'000), 5); }
  SECTION("a file that has gone") {
    cinema.overlay.server = [](auto&) { return Served{{}, "", 404}; };
    cinema.film.clear();
    status = 404;
  }
  const Asked& broken = cinema.overlay.get("edge", "/film");
  CHECK((broken.abort && old.starts_with(broken.body)));
  cinema.overlay.advance(1s);
  const Asked& next = cinema.overlay.get("edge", "/film");
  CHECK((next.status() == status && next.body == cinema.film));
  CHECK(cinema.overlay.leftovers() == 0);
}

TEST_CASE(
    "a node that holds one twin's film passes on a request for the rest of another's, and keeps its own") {
  Cinema cinema(Plan{.links = "origin-edge core-edge", .caches = {{"core", 64 * kMiB}, {"edge", 64 * kMiB}}});
  std::string usual = R"("a")";
  cinema.overlay.server = [&](const http::Request& request) {
    cinema.fields.set("ETag", request.fields.find("If-Range").value_or(usual));
    return cinema.serve(request);
  };
  cinema.overlay.get("core", "/film", range_of(0, 2 * kMiB));
  cinema.overlay.node("edge").cache().drop_variant(*http::make_request("GET", "site.test", "/film", {}));
  usual = R"("b")";
  CHECK(cinema.downloads());
  const Asked& below = cinema.overlay.get("core", "/film");
  CHECK((below.body == cinema.film && below.field("ETag") == R"("a")"));
  CHECK(cinema.overlay.get("edge", "/film").field("ETag") == R"("b")");
  CHECK(cinema.overlay.served.size() == 3);
}

TEST_CASE_METHOD(Cinema, "twins behind one address are asked in turn, and their tags purge nothing") {
  fields.add("Last-Modified", "Sun, 06 Nov 1994 08:49:37 GMT");
  const std::size_t twins = GENERATE(3, 100);
  overlay.server = [&](const http::Request& request) {
    fields.set("ETag", fmt::format("\"twin-{}\"", overlay.served.size() % twins));
    return serve(request);
  };
  const auto purges = overlay.total(ee::Counter::purges);
  CHECK(gets(0, 2 * kMiB));
  CHECK(downloads() == (twins == 3));
  CHECK(overlay.served.size() <= 10);
  CHECK(downloads());
  CHECK(overlay.total(ee::Counter::purges) == purges);
}

TEST_CASE_METHOD(Cinema, "a file that has really changed is purged at every node") {
  fields.add("Last-Modified", "Sun, 06 Nov 1994 08:49:37 GMT");
  CHECK(gets(0, 2 * kMiB));
  const auto purges = overlay.count("edge", ee::Counter::purges);
  change();
  fields.set("Last-Modified", "Mon, 07 Nov 1994 08:49:37 GMT");
  CHECK(!downloads());
  CHECK(overlay.served.size() == 2);
  CHECK(overlay.count("edge", ee::Counter::purges) == purges + 1);
}

TEST_CASE_METHOD(Cinema, "a server that fails for a while costs no slice") {
  CHECK(gets(0, 2 * kMiB));
  overlay.server = [](auto&) { return Served{{}, "", 503}; };
  CHECK(!downloads());
  CHECK(slices_at("core") == std::vector{0, 1});
}

TEST_CASE_METHOD(Cinema, "servers that bend the rules for ranges give whole films, and poison nothing") {
  using Bend = std::function<Served(Served, http::ByteRange)>;
  Bend bend;
  SECTION("200 with Content-Range") {
    bend = [](const Served& part, auto) { return Served{part.fields, part.body, 200}; };
  }
  SECTION("no more than 1.5 MB at a time") {
    bend = [&](const Served&, http::ByteRange range) {
      return part({range.first, std::min(range.end, range.first + 1'500'000)});
    };
  }
  SECTION("the whole file for a range that reaches its end") {
    bend = [&](const Served& part, http::ByteRange range) {
      return range.end == film.size() ? Served{fields, film} : part;
    };
  }
  SECTION("no fields of the content after If-Range") {
    bend = [&](Served part, auto) {
      if (overlay.served.back().http->fields.has("If-Range")) part.fields.remove("Content-Type");
      return part;
    };
  }
  overlay.server = [&](const http::Request& request) {
    const auto range = http::requested_range(request, *http::make_response(200, "OK", fields, film.size()));
    return range ? bend(part(*range), *range) : serve(request);
  };
  const Served direct = (overlay.served = {{http::make_request("GET", "h", "/", {})}},
                         bend(part({0, 3 * kMiB}), {0, 3 * kMiB}));
  const Asked& first = overlay.wait(ask(0, 3 * kMiB));
  CHECK((first.status() == direct.status && first.body == direct.body));
  CHECK(downloads());
  for (const int number : {3, 4, 5, 11})
    overlay.node("core").cache().holdings().drop(http::slice_key("site.test/film", number));
  CHECK(downloads());
  CHECK(overlay.wait(ask(4 * kMiB, 5 * kMiB)).field("Content-Type") == "video/mp4");
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Cinema, "a range that does not fit its Content-Range is passed on, and not stored") {
  const std::string given =
      GENERATE("bytes 0-2097151/*", "bytes 0-999/12000000", "2097152", "bytes 5-1/12000000");
  overlay.server = [&](const http::Request& request) {
    Served served = serve(request);
    if (served.status == 206) served.fields.set("Content-Range", given);
    return served;
  };
  CHECK(overlay.wait(ask(0, 2 * kMiB)).field("Content-Range") == given);
  CHECK(downloads());
}
