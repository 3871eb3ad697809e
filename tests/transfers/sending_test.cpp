// The parts that move bodies, and that find a way on when one stops.
#include <unistd.h>

#include <fstream>

#include "capsules/transfers/account.hpp"
#include "tests/support/build.hpp"
#include "tests/transfers/parts.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE_METHOD(Parts, "answers: a stored page is tailored to its reader") {
  const pages::PagePtr page = stored("0123456789");
  const auto [field, value, status, body] =
      GENERATE(Catch::Generators::table<const char*, const char*, unsigned, const char*>(
          {{"Accept", "*/*", 200, "0123456789"},
           {"Range", "bytes=2-4", 206, "234"},
           {"If-None-Match", "\"1\"", 304, ""}}));
  answers.from_page(reader({{field, value}}), page, ee::Outcome::hit);
  CHECK(client.only<ee::Data>().http->status == status);
  CHECK((client.body() == body && client.only<ee::Data>().last));
}

TEST_CASE_METHOD(Parts, "answers: a stale copy stands in for an error unless it must be validated") {
  const bool must = GENERATE(false, true);
  stored("page", {{"Cache-Control", must ? "max-age=1, must-revalidate" : "max-age=1, stale-if-error=60"}});
  clock.advance(5s);
  CHECK(answers.from_stale_copy(reader(), http::UpstreamError::unreachable) == !must);
  CHECK(client.body() == (must ? "" : "page"));
}

TEST_CASE_METHOD(Parts, "account: a hop says how old the copy is") {
  ee::Data data = head_with(4);
  data.age = 20s;
  add_hop(context, cache.capacity(), reader(), nullptr, ee::Role::answered, false, data);
  CHECK(data.trace.at(0).node == "node");
  CHECK(data.account.at(1).second == "Hit: its copy is 20 s old, and fresh for 40 s more.");
}

TEST_CASE_METHOD(Parts, "bodies: a reader is sent no more than its credit, and the sender is kept ahead") {
  const std::string page = pattern(2 * ee::kInitialCredit);
  Reader& one = reading(head_with(page.size()));
  Fetch& fetch = *one.fetch();
  bodies.on_body(fetch, piece_of(page.substr(0, ee::kInitialCredit)));
  REQUIRE_FALSE(server.all<ee::Credit>().empty());
  bodies.on_body(fetch, piece_of(page.substr(ee::kInitialCredit), true));
  CHECK((client.body().size() == ee::kInitialCredit && table.fetches().empty()));
  bodies.on_credit(one, 10);
  CHECK(client.body().size() == ee::kInitialCredit + 10);
  bodies.on_credit(one, kMiB);
  CHECK((client.body() == page && table.readers().empty()));
}

TEST_CASE_METHOD(Parts, "bodies: one that breaks its length fails its readers") {
  bodies.on_body(*reading(head_with(4)).fetch(), piece_of(GENERATE("pag", "pages"), true));
  CHECK((hands_back(Errand::Kind::fail) && client.sent.empty() && server.all<ee::Abort>().size() == 1));
}

TEST_CASE_METHOD(Parts, "bodies: readers take turns at a congested face") {
  const auto spool = flows::make_spool(memory);
  spool->append(Bytes::copy_of(pattern(kMiB)));
  client.takes = 0;
  for (Reader* one : {&reader(), &reader()}) {
    one->answer(head_with(kMiB).http, spool, {0, kMiB}, 0);
    bodies.on_credit(*one, kMiB);
  }
  CHECK(client.sent.empty());
  client.takes = 4;
  bodies.on_face_drained(client_face);
  std::vector<int> order;
  std::ranges::transform(client.sent, std::back_inserter(order),
                         [](const ee::Envelope& envelope) { return static_cast<int>(envelope.transfer); });
  CHECK(order == std::vector{1, 2, 1, 2});
}

TEST_CASE_METHOD(Parts, "bodies: a fetch outlives its last reader only for the cache") {
  Reader& one = reading(head_with(kMiB));
  const bool is_kept = GENERATE(false, true);
  if (is_kept) keeper.decide(*one.fetch());
  bodies.abandon(one);
  CHECK(table.fetches().size() == (is_kept ? 1 : 0));
}

TEST_CASE("unattended: a fetch must bring 1 MiB in each period, counted from when its last reader left") {
  Unattended watch;
  CHECK(watch.keeps_pace(Time(0s), 5, 60s));
  CHECK(watch.keeps_pace(Time(59s), 5, 60s));
  CHECK(watch.keeps_pace(Time(60s), kMiB + 5, 60s));
  CHECK_FALSE(watch.keeps_pace(Time(120s), 2 * kMiB + 4, 60s));
  watch.note_reader();
  CHECK(watch.keeps_pace(Time(121s), 2 * kMiB + 4, 60s));
  CHECK((watch.await_handover(Time(130s)) && !watch.await_handover(Time(131s))));
  CHECK(watch.has_waited_since(Time(130s)));
}

TEST_CASE_METHOD(Parts, "laggards: a reader loses its source once it holds more than the shared buffer") {
  context.limits.shared_buffer = 2 * kMiB;
  Reader& quick = reading(head_with(5 * kMiB));
  Fetch& fetch = *quick.fetch();
  Reader& slow = reader();
  waiters.join(slow, fetch, nullptr);
  quick.flow().add_credit(5 * kMiB, ee::kLargestCredit);
  const auto pass = [&] {
    fetch.spool().append(Bytes::copy_of(pattern(kMiB)));
    quick.flow().next(kMiB);
    laggards.trim(fetch);
  };
  pass();
  pass();
  CHECK((slow.fetch() == &fetch && fetch.spool().begin() == 0));
  pass();
  CHECK((slow.fetch() == nullptr && slow.setbacks.is_repeating() && fetch.spool().begin() == 3 * kMiB));
  CHECK(hands_back(Errand::Kind::resume));
}

TEST_CASE_METHOD(Parts, "laggards: the memory that a slow reader has held goes back to the kernel") {
  if (is_sanitized()) return;
  const auto resident = [] {
    ByteCount pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * getpagesize();
  };
  Reader& slow = reading(head_with(100 * kMiB));
  Fetch& fetch = *slow.fetch();
  const std::string piece = pattern(64 * kKiB);
  while (fetch.spool().end() < 6 * kMiB) fetch.spool().append(Bytes::copy_of(piece));
  const Bytes at_top_of_heap = Bytes::copy_of(piece);
  laggards.trim(fetch);
  {
    const TransferTable::Event event(table);
    bodies.abandon(slow);
  }
  REQUIRE(memory.passing() == 0);
  const ByteCount before = resident();
  clock.advance(3s);
  CHECK(resident() + 4 * kMiB < before);
}

TEST_CASE("handovers: a replica's fetch waits 20 s at the end of a part for the next owner") {
  Parts parts({.is_replica = true});
  Handovers handovers(parts.shared, parts.fetches);
  Reader& leader = parts.reader();
  Fetch& fetch = parts.with_head(parts.fetch_for(leader), head_with(2 * http::kPartSize, kFilm));
  fetch.begin_cut(parts.clock.now());
  TransferTable::detach(leader);
  const Bytes slice = Bytes::copy_of(pattern(kMiB));
  while (fetch.spool().end() < http::kPartSize) {
    CHECK_FALSE(handovers.take(fetch));
    fetch.spool().release_before(fetch.spool().end());
    fetch.spool().append(slice);
  }
  CHECK(handovers.take(fetch));
  const bool is_taken_over = GENERATE(false, true);
  parts.clock.advance(19s);
  CHECK(parts.table.fetches().size() == 1);
  if (is_taken_over) TransferTable::attach(leader, fetch);
  parts.clock.advance(2s);
  CHECK(parts.table.fetches().size() == (is_taken_over ? 1 : 0));
}

TEST_CASE_METHOD(Parts, "uploads: a body goes up within its credit, and the server's credit comes down") {
  Reader& one = reader({}, "POST");
  one.request.has_body = true;
  const Fetch& fetch = fetch_for(one);
  uploads.on_body(one, piece_of(pattern(ee::kInitialCredit)));
  uploads.on_credit(fetch, 4);
  CHECK(client.only<ee::Credit>().bytes == 4);
  uploads.on_body(one, piece_of("more"));
  CHECK(server.body() == pattern(ee::kInitialCredit) + "more");
  uploads.on_body(one, piece_of("!"));
  CHECK((client.only<ee::Abort>().failure == ee::Failure::protocol && table.fetches().empty()));
}

TEST_CASE_METHOD(Parts, "resumer: the rest comes from a copy of the same version, or else from above") {
  const bool is_same = GENERATE(false, true);
  stored("01234567", {{"Cache-Control", "max-age=60"}, {"ETag", is_same ? "\"1\"" : "\"2\""}});
  resumer.resume(stranded(head_with(8)));
  CHECK(client.body() == (is_same ? "4567" : ""));
  REQUIRE(server.all<ee::Request>().size() == (is_same ? 0 : 1));
  if (is_same) return;
  CHECK(server.only<ee::Request>().http->fields.find("Range") == "bytes=4-7");
  CHECK(server.only<ee::Request>().http->fields.find("If-Range") == "\"1\"");
}

TEST_CASE_METHOD(Parts, "resumer: nothing can continue a body with neither a validator nor a hash") {
  resumer.resume(stranded(head_with(8, {{"Cache-Control", "max-age=60"}})));
  CHECK((hands_back(Errand::Kind::fail) && last_abort.failure == ee::Failure::fell_behind));
  CHECK(server.sent.empty());
}

TEST_CASE("setbacks: a fallback counts once, and other versions only in a row") {
  Setbacks setbacks;
  setbacks.note_end_of_detour(true);
  CHECK((setbacks.take_fallback() && !setbacks.take_fallback()));
  CHECK((setbacks.note_other_version() == 1 && setbacks.note_other_version() == 2));
  setbacks.note_own_version();
  CHECK((!setbacks.has_met_other_version() && setbacks.note_other_version() == 1));
  setbacks.keep_prefix({'x'});
  CHECK((*setbacks.take_prefix() == Digest{'x'} && !setbacks.has_prefix()));
}

TEST_CASE_METHOD(Parts, "recovery: after a lost link a GET is sent again, and a POST is failed") {
  const std::string method = GENERATE("GET", "POST");
  recovery.run(reader({}, method), {Errand::Kind::fail, {ee::Failure::link_lost}});
  CHECK(server.sent.empty());
  clock.advance(10ms);
  CHECK(server.all<ee::Request>().size() == (method == "GET" ? 1 : 0));
  CHECK(client.all<ee::Abort>().size() == (method == "GET" ? 0 : 1));
}

TEST_CASE_METHOD(Parts, "recovery: a stale copy answers for a failed server, but not for a refusal") {
  stored("page", {{"Cache-Control", "max-age=1, stale-if-error=60"}});
  clock.advance(5s);
  const auto kind = GENERATE(Errand::Kind::fail, Errand::Kind::refuse);
  recovery.run(reader(), {kind, {ee::Failure::server_unreachable}});
  CHECK(client.body() == (kind == Errand::Kind::fail ? "page" : ""));
  CHECK(table.readers().empty());
}
