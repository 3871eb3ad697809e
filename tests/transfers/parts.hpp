// The parts of a node's transfers, each within reach of a test. Nothing routes capsules to them, answers what
// they send, or runs the errands that they hand back, so a test sees just what one call has done.
#pragma once

#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "capsules/cache_access.hpp"
#include "capsules/transfers/transfers.hpp"
#include "http/validation.hpp"
#include "overlay/mesh/link_state.hpp"
#include "tests/support/overlay.hpp"

namespace hc::test {

using namespace hc::capsules;
using Purpose = Fetch::Purpose;

/// A face that keeps what it is sent.
struct Sink : ee::Face {
  void send(ee::Envelope&& envelope) override { sent.push_back(std::move(envelope)); }
  ByteCount turn() const override { return sent.size() < takes ? ee::kLargestPiece : 0; }

  template <class Capsule>
  std::vector<Capsule> all() const {
    std::vector<Capsule> found;
    for (const ee::Envelope& envelope : sent) {
      if (const auto* capsule = std::get_if<Capsule>(&envelope.capsule)) found.push_back(*capsule);
    }
    return found;
  }
  template <class Capsule>
  Capsule only() const {
    const auto found = all<Capsule>();
    REQUIRE(found.size() == 1);
    return found.front();
  }
  std::string body() const {
    std::string text;
    for (const ee::Data& data : all<ee::Data>()) text += data.body.view();
    for (const ee::Body& piece : all<ee::Body>()) text += piece.bytes.view();
    return text;
  }

  std::vector<ee::Envelope> sent;
  /// It is congested once it has this many capsules.
  std::size_t takes = std::numeric_limits<std::size_t>::max();
};

inline const http::Fields kLasting{{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}};
inline const http::Fields kFilm{
    {"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}, {"Accept-Ranges", "bytes"}};

inline ee::Data head_with(ByteCount length, const http::Fields& fields = kLasting, unsigned status = 200) {
  return {.http = http::make_response(status, {}, fields, length)};
}
inline ee::Body piece_of(std::string_view text, bool is_last = false) {
  return {Bytes::copy_of(text), is_last};
}

/// Of an origin node with a cache, which has clients and a server.
struct Parts {
  struct Setup {
    ByteCount capacity = 64 * kMiB;
    ee::Limits limits{};
    bool is_replica = false;
  };

  Parts() : Parts(Setup{}) {}
  explicit Parts(const Setup& setup)
      : context{"node", clock, random, counters, routes, setup.limits, true, nullptr, setup.is_replica},
        cache(context, environment, hit_path, downstream, {.capacity = setup.capacity, .slices = true}) {}

  /// A client's request that has come, and has its site.
  Reader& reader(http::Fields fields = {}, std::string_view method = "GET") {
    ee::Request request{.http = http::make_request(std::string(method), "site.test", "/", std::move(fields))};
    REQUIRE_FALSE(decisions.address(request));
    Reader& added =
        *table.add_reader(client_face, ee::TransferId{++readers}, std::move(request), clock.now());
    decisions.receive(added);
    return added;
  }
  Fetch& fetch_for(Reader& leader, Purpose purpose = Purpose::relay, pages::PagePtr stale = nullptr) {
    return *fetches.start(purpose, leader.request, leader.heuristic, &leader, std::move(stale));
  }
  /// Gives a fetch its head, and decides nothing.
  Fetch& with_head(Fetch& fetch, ee::Data head) {
    decisions.adopt_head(fetch, head);
    fetch.receive(std::move(head), nullptr, 0);
    return fetch;
  }
  /// A reader who has had the head of its own fetch, and nothing more.
  Reader& reading(ee::Data head) {
    Reader& leader = reader();
    answers.from_fetch(leader, with_head(fetch_for(leader), std::move(head)));
    client.sent.clear();
    return leader;
  }
  /// A reader who has had the first four bytes of this response, and has lost its source.
  Reader& stranded(const ee::Data& head) {
    Reader& one = reader();
    one.answer(head.http, nullptr, {4, *head.http->length}, 0);
    one.strand();
    return one;
  }
  pages::PagePtr stored(std::string_view body, const http::Fields& fields = kLasting) {
    Reader& leader = reader();
    ee::Data head = head_with(body.size(), fields);
    head.body = Bytes::copy_of(body);
    head.last = true;
    responses.on_data(fetch_for(leader), std::move(head));
    client.sent.clear();
    server.sent.clear();
    return cache.find(leader.http());
  }

  /// Ends the present event, and gives the kinds of the errands that were waiting for that.
  std::vector<Errand::Kind> errands() {
    {
      const TransferTable::Event event(table);
    }
    return std::exchange(handed_back, {});
  }
  bool hands_back(Errand::Kind kind) { return errands() == std::vector{kind}; }
  std::uint64_t count(ee::Counter counter) const { return counters[counter]; }

  Sink client;
  Sink server;
  std::vector<Errand::Kind> handed_back;
  ee::Abort last_abort;
  std::uint64_t readers = 0;

  lab::VirtualClock clock;
  ee::Random random{1};
  ee::Counters counters{clock, [](ee::Level /*level*/, std::string_view /*line*/) {}};
  mesh::LinkState routes{{.node = "node", .sites = {{"*", "site.test"}}, .can_cache = true}, nullptr};
  ee::Context context;
  ee::FaceId client_face = context.faces.add(client, {ee::FaceKind::application});
  ee::FaceId server_face = context.faces.add(server, {ee::FaceKind::server});
  pages::HitPath hit_path{[](const pages::Hits& /*hits*/) {}};
  Downstream downstream{context};
  Prefetches prefetches{clock};
  Cache cache;
  CacheAccess access{cache, downstream, prefetches};
  ee::Environment environment{context, access, shipped("leave-copy-everywhere"), [] {}, [] {}};
  rules::SiteRules site_rules{context, environment};
  Decisions decisions{context, environment, cache, downstream, prefetches, site_rules};

  flows::TransferMemory memory{context.limits.transfer_memory};
  TransferTable table{[this](Reader& /*reader*/, Errand&& errand) {
    handed_back.push_back(errand.kind);
    last_abort = errand.abort;
  }};
  TransferPart shared{context, cache, decisions, table, memory};
  Collapsing collapsing{true, context.is_replica};
  Coherence coherence{shared};
  Fetches fetches{shared, collapsing, coherence};
  Offers offers{shared, environment.heuristics(), coherence, fetches};
  Filler filler{shared, environment.heuristics(), collapsing, fetches};
  FillingRoom room{cache, memory};
  Cutter cutter{shared, coherence, filler, room};
  Keeper keeper{shared, collapsing, coherence, offers, room, cutter};
  Laggards laggards{shared, collapsing, fetches};
  Bodies bodies{shared, fetches, keeper, laggards};
  Uploads uploads{shared, bodies};
  Answers answers{shared, coherence, bodies};
  Waiters waiters{shared, collapsing, coherence, bodies, answers};
  Responses responses{shared, coherence, fetches, filler, cutter, keeper, bodies, waiters};
  Forwarder forwarder{shared, environment, collapsing, coherence, fetches, answers, waiters};
  Resumer resumer{shared, collapsing, coherence, fetches, answers, forwarder};
  Recovery recovery{shared, answers, forwarder, resumer};
};

}  // namespace hc::test
