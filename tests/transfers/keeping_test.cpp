// The parts that judge a response, and store it whole or in slices.
#include "tests/transfers/parts.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE_METHOD(Parts, "keeper: a page is stored with its last byte, unless a purge has overtaken it") {
  Fetch& fetch = with_head(fetch_for(reader()), head_with(4));
  const bool is_purged = GENERATE(false, true);
  keeper.decide(fetch);
  REQUIRE(fetch.inflow().take(piece_of("pa")));
  keeper.collect(fetch);
  CHECK((memory.filling() != 0 && cache.objects() == 0));
  if (is_purged) coherence.purges.issue({.subject = "site.test/"});
  REQUIRE(fetch.inflow().take(piece_of("ge", true)));
  keeper.collect(fetch);
  CHECK(cache.holds(fetch.http().cache_key()) == !is_purged);
}

TEST_CASE_METHOD(Parts, "keeper: a body without a length is let go when it passes the limit") {
  context.limits.unsized_page = 3;
  Fetch& fetch = with_head(fetch_for(reader()), {.http = http::make_response(200, "OK", kLasting, {})});
  keeper.decide(fetch);
  REQUIRE((fetch.keeping && fetch.inflow().take(piece_of("page"))));
  keeper.collect(fetch);
  CHECK((!fetch.keeping && memory.filling() == 0 && count(ee::Counter::not_stored_too_large) == 1));
}

TEST_CASE_METHOD(Parts, "cutter: a page suits if it is over 8 MiB, and has ranges and a strong validator") {
  const auto suits = [&](ByteCount length, const http::Fields& fields) {
    return cutter.suits(with_head(fetch_for(reader()), head_with(length, fields)));
  };
  CHECK(suits(8 * kMiB + 1, kFilm));
  CHECK_FALSE(suits(8 * kMiB, kFilm));
  CHECK_FALSE(suits(9 * kMiB, kLasting));
  CHECK_FALSE(
      suits(9 * kMiB, {{"Cache-Control", "max-age=60"}, {"ETag", "W/\"1\""}, {"Accept-Ranges", "bytes"}}));
}

TEST_CASE_METHOD(Parts, "cutter: each slice is stored as its last byte passes") {
  Fetch& fetch = with_head(fetch_for(reader()), head_with(9 * kMiB, kFilm));
  const auto holds = [&](int number) { return cache.holds(http::slice_key("site.test/", number)); };
  const auto pass = [&](ByteCount size) {
    fetch.spool().append(Bytes::copy_of(pattern(size)));
    cutter.cut(fetch);
  };
  cutter.begin(fetch);
  pass(kMiB - 1);
  CHECK_FALSE(holds(0));
  pass(kMiB + 2);
  CHECK((holds(0) && holds(1) && !holds(2)));
  fetch.stop_collecting();
  pass(2 * kMiB);
  CHECK((!holds(2) && holds(3)));
}

TEST_CASE("cut: one pass through a page that is larger than the cache stores half the cache") {
  const ByteCount capacity = GENERATE(4 * kMiB, 10 * kMiB);
  Cut cut(head_with(10 * kMiB - 1, kFilm), {}, kMiB + 5);
  CHECK((cut.number() == 1 && !cut.has_stored()));
  for (; !cut.is_over() && cut.range().size() != 0; cut.advance()) cut.note_stored(10 * kMiB - 1, capacity);
  CHECK(cut.number() == (capacity == 4 * kMiB ? 4 : 10));
}

TEST_CASE("filling room: bodies that have left the cache count until nobody reads them") {
  Parts parts({.capacity = 4 * kMiB});
  CHECK(parts.room.has_room_for(100 * kMiB));
  const Bytes loose = Bytes::copy_of(pattern(3 * kMiB));
  pages::Blocks body = pages::stored_form({&loose, 1});
  parts.room.meter().count(body);
  CHECK(parts.room.lingering() == 3 * kMiB);
  CHECK((parts.room.has_room_for(5 * kMiB) && !parts.room.has_room_for(6 * kMiB)));
  body.clear();
  CHECK(parts.room.lingering() == 0);
}

TEST_CASE_METHOD(Parts,
                 "responses: interim heads go to the leader alone, and a second final one is refused") {
  Fetch& fetch = fetch_for(reader());
  waiters.join(reader(), fetch, nullptr);
  responses.on_data(fetch, head_with(0, {}, 103));
  CHECK((client.only<ee::Data>().http->status == 103 && !fetch.has_head()));
  responses.on_data(fetch, head_with(4));
  CHECK(client.all<ee::Data>().size() == 3);
  responses.on_data(fetch, head_with(4));
  CHECK((errands().size() == 2 && last_abort.failure == ee::Failure::protocol));
}

TEST_CASE_METHOD(Parts, "responses: a 304 renews the copy that it is about, and no other") {
  const pages::PagePtr page = stored("page");
  clock.advance(61s);
  const bool is_about_it = GENERATE(false, true);
  ee::Data head = head_with(0, {{"ETag", is_about_it ? "\"1\"" : "\"2\""}}, 304);
  head.last = true;
  responses.on_data(fetch_for(reader(), Purpose::whole_page, page), std::move(head));
  CHECK(client.body() == (is_about_it ? "page" : ""));
  CHECK(server.all<ee::Request>().size() == (is_about_it ? 1 : 2));
}

TEST_CASE_METHOD(Parts, "responses: the rest of another version is never given to a reader") {
  Reader& one = stranded(head_with(8));
  resumer.resume(one);
  const bool is_same = GENERATE(false, true);
  ee::Data rest =
      head_with(4, {{"ETag", is_same ? "\"1\"" : "\"2\""}, {"Content-Range", "bytes 4-7/8"}}, 206);
  rest.body = Bytes::copy_of("rest");
  rest.last = true;
  responses.on_data(*one.fetch(), std::move(rest));
  CHECK(client.body() == (is_same ? "rest" : ""));
  CHECK(errands().size() == (is_same ? 0 : 1));
}
