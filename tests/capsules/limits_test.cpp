// The bounds of docs/limits.md on transfers, from just below and just above.
#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

namespace {

/// One node, whose clients and server the test plays byte by byte.
class Bench {
 public:
  explicit Bench(const ee::Limits& limits, ByteCount cache = 0)
      : node_({.name = "origin",
               .heuristic = shipped("leave-copy-everywhere"),
               .cache = {cache},
               .sites = {{"*", "site.test"}},
               .limits = limits},
              clock_, random_, counters) {}

  /// A reader that is stalled takes its first 128 KiB and no more. Returns the latest fetch.
  ee::TransferId ask(std::string_view page, bool is_stalled = false) {
    const ee::TransferId id{++readers_};
    node_.receive(client_face_, {ee::Request{http::make_request("GET", "site.test", page, {})}, id});
    if (!is_stalled) node_.receive(client_face_, {ee::Credit{8 * kMiB}, id});
    return server_.asked;
  }

  void answer(ee::TransferId fetch, std::optional<ByteCount> length = {}) {
    serve(fetch, ee::Data{http::make_response(200, "OK", {{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}},
                                              length)});
  }

  void pour(ee::TransferId fetch, ByteCount size) {
    const Bytes piece = Bytes::copy_of(pattern(64 * kKiB));
    for (ByteCount sent = 0; sent < size; sent += piece.size())
      serve(fetch, ee::Body{piece.slice(0, std::min(piece.size(), size - sent))});
  }

  void finish(ee::TransferId fetch) { serve(fetch, ee::Body{.last = true}); }

 private:
  struct Face final : ee::Face {
    void send(ee::Envelope&& envelope) override {
      if (std::holds_alternative<ee::Request>(envelope.capsule)) asked = envelope.transfer;
    }
    ee::TransferId asked{};
  };

  void serve(ee::TransferId fetch, ee::Capsule capsule) {
    node_.receive(server_face_, {std::move(capsule), fetch, ee::Direction::towards_client});
  }

  lab::VirtualClock clock_;
  ee::Random random_{1};
  Face client_;
  Face server_;

 public:
  ee::Counters counters{clock_, [](ee::Level, std::string_view) {}};

 private:
  mesh::Node node_;
  ee::FaceId client_face_ = node_.attach(client_, ee::FaceKind::application);
  ee::FaceId server_face_ = node_.attach(server_, ee::FaceKind::server);
  std::uint64_t readers_ = 0;
};

}  // namespace

TEST_CASE("limit: collapse_timeout") {
  const bool is_past = GENERATE(false, true);
  Overlay net;
  net.server = [&](auto&) { return Served{.delay = is_past ? 15'010ms : 14'990ms}; };
  net.ask("edge", "/x");
  const Asked& waiter = net.ask("edge", "/x");
  net.advance(40s);
  CHECK(waiter.body == "page");
  CHECK(net.count("edge", Counter::released_timeout) == (is_past ? 1 : 0));
  CHECK(net.served.size() == (is_past ? 2 : 1));
}

TEST_CASE("limit: a reader may lag by no more than transfer_memory has room for") {
  Bench bench({.transfer_memory = 4 * kMiB});
  const auto fetch = bench.ask("/x", true);
  bench.ask("/x");
  bench.answer(fetch);
  bench.pour(fetch, 2 * kMiB);
  CHECK(bench.counters[Counter::readers_resumed] == 0);
  bench.pour(fetch, 2 * kMiB + 128 * kKiB);
  CHECK(bench.counters[Counter::readers_resumed] == 1);
}

TEST_CASE("limit: shared_buffer") {
  Bench bench({.shared_buffer = 2 * kMiB});
  const auto fetch = bench.ask("/x", true);
  bench.ask("/x");
  bench.answer(fetch);
  bench.pour(fetch, 128 * kKiB + 2 * kMiB);
  CHECK(bench.counters[Counter::readers_resumed] == 0);
  bench.pour(fetch, 1);
  CHECK(bench.counters[Counter::readers_resumed] == 1);
}

TEST_CASE("limit: unsized_page") {
  const ByteCount past = GENERATE(0, 1);
  const bool is_sized = GENERATE(false, true);
  Bench bench({.unsized_page = 100'000}, kMiB);
  const auto fetch = bench.ask("/x");
  bench.answer(fetch, is_sized ? std::optional(100'000 + past) : std::nullopt);
  bench.pour(fetch, 100'000 + past);
  bench.finish(fetch);
  CHECK(bench.counters[Counter::stored] == (is_sized ? 1 : 1 - past));
}

TEST_CASE("limit: a page has the cache's size, less its own records") {
  const ByteCount size = GENERATE(kMiB - 4 * kKiB, kMiB);
  Overlay net({.caches = {{"core", kMiB}}});
  net.server = [&](auto&) { return Served{.body = pattern(size)}; };
  CHECK(net.get("edge", "/x").body.size() == size);
  CHECK(net.holders("/x").empty() == (size == kMiB));
}

TEST_CASE("limit: pages that are arriving together have the cache's size") {
  Bench bench({}, kMiB);
  ee::TransferId fetch{};
  for (const char* page : {"/a", "/b"}) {
    fetch = bench.ask(page);
    bench.answer(fetch, 900 * kKiB);
    bench.pour(fetch, 512 * kKiB);
  }
  CHECK(bench.counters[Counter::not_stored_memory] == 0);
  bench.pour(fetch, 1);
  CHECK(bench.counters[Counter::not_stored_memory] == 1);
}
