// The parts that start fetches, and share them.
#include "tests/transfers/parts.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE_METHOD(Parts, "fetches: a failure hands every reader back, and only a cancellation is sent up") {
  Fetch& fetch = fetch_for(reader());
  CHECK(server.only<ee::Request>().http->key == "site.test/");
  TransferTable::attach(reader(), fetch);
  const bool is_ours = GENERATE(false, true);
  const ee::Abort abort{ee::Failure::server_timeout};
  is_ours ? fetches.cancel(fetch, abort) : fetches.fail(fetch, abort);
  CHECK(server.all<ee::Abort>().size() == (is_ours ? 1 : 0));
  CHECK((table.fetches().empty() && !collapsing.is_bringing("site.test/")));
  CHECK(errands() == std::vector{Errand::Kind::fail, Errand::Kind::fail});
  CHECK(last_abort.failure == ee::Failure::server_timeout);
}

TEST_CASE_METHOD(Parts, "fetches: without a way up, the leader is handed back") {
  Reader& leader = reader();
  context.faces.remove(server_face);
  CHECK(fetches.start(Purpose::relay, leader.request, nullptr, &leader) == nullptr);
  CHECK(hands_back(Errand::Kind::fail));
}

TEST_CASE_METHOD(Parts, "fetches: asking without conditions is a new transfer with the same readers") {
  Reader& leader = reader({{"If-None-Match", "\"0\""}});
  Fetch& fetch = fetch_for(leader, Purpose::whole_page);
  const ee::TransferId before = fetch.id();
  fetches.ask_without_conditions(fetch);
  CHECK(table.find_fetch(server_face, before) == nullptr);
  CHECK(table.find_fetch(server_face, server.sent.back().transfer) == leader.fetch());
  CHECK_FALSE(server.all<ee::Request>().at(1).http->terms.conditional);
}

TEST_CASE_METHOD(Parts,
                 "collapsing: only an ordinary request finds a fetch, and only while that is offered") {
  Fetch& fetch = fetch_for(reader());
  const auto found_by = [&](const Reader& one) {
    return collapsing.find(one, nullptr, clock.now(), [](const Fetch&) { return true; });
  };
  CHECK(found_by(reader()) == &fetch);
  CHECK(found_by(reader({{"Cache-Control", "no-cache"}})) == nullptr);
  CHECK(found_by(reader({{"Authorization", "Basic eDp5"}})) == nullptr);
  CHECK(found_by(reader({{"Range", "bytes=50000000-"}})) == nullptr);
  CHECK(found_by(reader({}, "POST")) == nullptr);
  collapsing.withdraw(fetch);
  CHECK(found_by(reader()) == nullptr);
}

TEST_CASE_METHOD(Parts, "collapsing: a head is shared with those whom a stored copy would answer") {
  const auto sharing = [&](const http::Fields& answer) {
    const Fetch& fetch = with_head(fetch_for(reader({{"X-Skin", "dark"}})), head_with(4, answer));
    return judge_sharing(fetch, reader({{"X-Skin", "light"}}), clock.now());
  };
  CHECK(sharing(kLasting) == Sharing::yes);
  CHECK(sharing({{"Cache-Control", "private, max-age=60"}}) == Sharing::no);
  CHECK(sharing({{"Cache-Control", "max-age=60"}, {"Vary", "X-Skin"}}) == Sharing::other_variant);
}

TEST_CASE("hit for pass: one user's unshareable answer lets only that user pass, for half a minute") {
  const http::Fields ann{{"Cookie", "user=ann"}};
  HitForPass marks;
  marks.note_unshareable(7, ann, {}, Time());
  CHECK(marks.passes(7, ann, Time(29s)));
  CHECK_FALSE(marks.passes(7, ann, Time(30s)));
  CHECK_FALSE(marks.passes(8, ann, Time()));
  CHECK_FALSE(marks.passes(7, {{"Cookie", "user=bob"}}, Time()));
  marks.note_shareable(7, {}, Time());
  CHECK(marks.passes(7, ann, Time()));
  marks.note_shareable(7, ann, Time());
  CHECK_FALSE(marks.passes(7, ann, Time()));
}

TEST_CASE_METHOD(Parts, "waiters: a private head goes to the leader, and a public one to all") {
  const bool is_private = GENERATE(false, true);
  Fetch& fetch = fetch_for(reader());
  waiters.join(reader(), fetch, nullptr);
  waiters.answer_waiters(
      with_head(fetch, head_with(4, is_private ? http::Fields{{"Cache-Control", "private"}} : kLasting)));
  CHECK(client.all<ee::Data>().size() == (is_private ? 1 : 2));
  CHECK(client.sent.at(0).transfer == fetch.leader()->id);
  CHECK(hands_back(Errand::Kind::forward) == is_private);
}

TEST_CASE_METHOD(Parts, "waiters: the wait for a stranger's request is short, and any wait has an end") {
  Fetch& fetch = fetch_for(reader());
  Reader& alike = reader();
  waiters.join(alike, fetch, nullptr);
  waiters.join(reader({{"Cookie", "user=ann"}}), fetch, nullptr);
  clock.advance(249ms);
  CHECK(errands().empty());
  clock.advance(2ms);
  CHECK((hands_back(Errand::Kind::forward) && alike.fetch() == &fetch));
  clock.advance(context.limits.collapse_timeout);
  CHECK((hands_back(Errand::Kind::forward) && alike.request.alone));
  CHECK(fetch.readers().size() == 1);
}

TEST_CASE_METHOD(Parts, "forwarder: a request starts a fetch, or joins one, or is answered by the cache") {
  forwarder.dispatch(reader());
  forwarder.dispatch(reader());
  REQUIRE(server.all<ee::Request>().size() == 1);
  CHECK(table.fetches().begin()->second->readers().size() == 2);
  stored("page");
  forwarder.dispatch(reader());
  CHECK((client.body() == "page" && server.sent.empty()));
  clock.advance(61s);
  forwarder.dispatch(reader({{"Cache-Control", "no-cache"}}));
  CHECK(server.only<ee::Request>().http->fields.find("If-None-Match") == "\"1\"");
}

TEST_CASE_METHOD(Parts, "forwarder: a number in use is refused, and so is a request past the limit") {
  context.limits.transfers = 1;
  const auto ask = [&](std::uint64_t id) {
    forwarder.on_request(client_face, ee::TransferId{id}, {.http = http::make_request("GET", "h", "/", {})});
  };
  ask(1);
  ask(1);
  CHECK((count(ee::Counter::capsules_refused) == 1 && errands().empty()));
  ask(2);
  CHECK((hands_back(Errand::Kind::fail) && last_abort.failure == ee::Failure::overloaded));
  CHECK(server.all<ee::Request>().size() == 1);
}

TEST_CASE_METHOD(Parts, "forwarder: only the node where a detour began falls back from it") {
  Reader& one = reader();
  const bool began_here = GENERATE(false, true);
  one.turn_aside(ee::Leg::detour, "sibling", began_here);
  CHECK_FALSE(forwarder.fall_back(one, ee::Failure::server_timeout));
  CHECK(forwarder.fall_back(one, ee::Failure::link_lost) == began_here);
  CHECK(server.all<ee::Request>().size() == (began_here ? 1 : 0));
}

TEST_CASE_METHOD(Parts,
                 "filler: a page that a range has shown is fetched once, and not again after a failure") {
  Fetch& glimpse = fetch_for(reader({{"Range", "bytes=5-9"}}));
  server.sent.clear();
  filler.fill_page(glimpse);
  filler.fill_page(glimpse);
  CHECK_FALSE(server.only<ee::Request>().http->terms.ranged);
  fetches.fail(*table.find_fetch(server_face, server.sent.front().transfer), {});
  filler.fill_page(glimpse);
  CHECK((server.all<ee::Request>().size() == 1 && errands().empty()));
}

TEST_CASE_METHOD(Parts, "filler: a slice is asked for by its own range, of the version that was seen") {
  const Fetch& glimpse = with_head(fetch_for(reader()), head_with(10 * kMiB, kFilm));
  server.sent.clear();
  filler.fill_slice(glimpse, 2);
  filler.fill_slice(glimpse, 2);
  const http::RequestPtr asked = server.only<ee::Request>().http;
  CHECK(asked->fields.find("Range") == "bytes=2097152-3145727");
  CHECK(asked->fields.find("If-Range") == "\"1\"");
}

TEST_CASE_METHOD(Parts, "offers: one is taken only from above, and from a node that knows the same purges") {
  const auto is_taken = [&](ee::FaceId from, std::uint64_t purges) {
    const ee::TransferId id{ee::kOfferBit | ++readers};
    offers.on_offer(from, id,
                    {.http = http::make_request("GET", "site.test", "/", {}),
                     .site = "*",
                     .program = environment.heuristics().for_site("*")->code->fingerprint(),
                     .purges = purges});
    return table.find_fetch(from, id) != nullptr;
  };
  const ee::FaceId above = context.upstream("*");
  CHECK_FALSE(is_taken(client_face, 0));
  CHECK(client.all<ee::Abort>().size() == 1);
  CHECK_FALSE(is_taken(above, 1));
  CHECK(is_taken(above, 0));
}
