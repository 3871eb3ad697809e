// The bounds of docs/limits.md on links and testbed files, from just below and just above.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "overlay/config/testbed.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/link_state.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using ee::Counter;

TEST_CASE("limit: link_timeout") {
  Overlay net({.links = "origin-edge", .limits = {.link_timeout = 60s}});
  net.advance(9500ms);  // just after a heartbeat
  net.silence("origin", "edge");
  net.advance(59s);
  CHECK(net.total(Counter::links_lost) == 0);
  net.advance(11s);  // it is counted in sixths
  CHECK(net.total(Counter::links_lost) == 2);
}

TEST_CASE("limit: a frame has 4 MiB of message and 20 MiB in all") {
  const auto is_refused = [](std::size_t message, std::size_t body) {
    std::string lengths;
    for (int shift = 56; shift >= 0; shift -= 8)
      lengths += static_cast<char>((message << 32U | body) >> shift);
    return mesh::decode(lengths).status == mesh::Decoded::Status::oversized;
  };
  CHECK_FALSE(is_refused(4 * kMiB, 0));
  CHECK(is_refused(4 * kMiB + 1, 0));
  CHECK_FALSE(is_refused(100, 20 * kMiB - 108));
  CHECK(is_refused(100, 20 * kMiB - 107));
}

TEST_CASE("limit: a link has 256 MiB unsent") {
  const int past = GENERATE(0, 1);
  const std::string source = "return { name = 'large' }";
  const auto program = lua(source + std::string(256 * kKiB - source.size(), ' '));
  Overlay net({.links = "origin-edge", .heuristic = program});
  net.silence("origin", "edge");
  const std::string question = mesh::encode(ee::Envelope{ee::CodeRequest{program->fingerprint()}}).head;
  for (int i = 0; i < 1024 + past; ++i) net.inject("edge", "origin", question);
  net.advance(1h);
  CHECK(net.count("origin", Counter::links_overrun) == (past == 1 ? 1 : 0));
}

TEST_CASE("limit: an overlay has 65536 nodes") {
  mesh::LinkState routing({.node = "self"}, nullptr);
  int known = 1;
  while (known < 70'000 && routing.on_advert("other", {std::to_string(known), 1})) ++known;
  CHECK(known == 65536);
}

TEST_CASE("limit: a request crosses 255 links") {
  const std::uint32_t left = GENERATE(0, 1);
  Overlay net;
  net.tap = [&](const std::string& from, auto&, ee::Capsule& capsule) {
    auto* request = std::get_if<ee::Request>(&capsule);
    if (request != nullptr && from == "edge") CHECK(std::exchange(request->budget, left) == 254);
    return true;
  };
  CHECK(net.get("edge", "/x").status() == (left == 1 ? 200 : 502));
}

TEST_CASE("limit: a testbed's names, threads, costs and delays") {
  const auto read = [](std::size_t name, int threads, const std::string& link) {
    config::parse_testbed(fmt::format(R"(
      nodes.a = {{ overlay = "127.0.0.1:1", admin = "127.0.0.1:2", sites = {{ "*" = "http://127.0.0.1:5" }} }}
      nodes.{0} = {{ overlay = "127.0.0.1:3", admin = "127.0.0.1:4", threads = {1} }}
      links = [{{ between = ["a", "{0}"], {2} }}])",
                                      std::string(name, 'b'), threads, link),
                          "t.toml");
  };
  CHECK_NOTHROW(read(63, 256, "cost = 1e12, delay = '10s'"));
  CHECK_THROWS_WITH(read(64, 256, "cost = 1"), Contains("up to 63"));
  CHECK_THROWS_WITH(read(63, 257, "cost = 1"), Contains("from 1 to 256"));
  CHECK_THROWS_WITH(read(63, 256, "cost = 1000000000001"), Contains("cost must be"));
  CHECK_THROWS_WITH(read(63, 256, "delay = '10001ms'"), Contains("up to 10s"));
}
