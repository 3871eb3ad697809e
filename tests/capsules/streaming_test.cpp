#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

TEST_CASE("a stalled reader holds back its own transfer, as far as the origin, and no other") {
  Overlay net({.heuristic = shipped("none")});
  const std::string body = pattern(24 * kMiB);
  net.server = [&](auto& request) { return request.target() == "/big" ? Served{.body = body} : Served{}; };
  Asked& stalled = net.ask("edge", "/big");
  stalled.stalled = true;
  net.advance(1min);
  CHECK(net.bytes_served < 4 * kMiB);
  const Asked& other = net.get("edge", "/small");
  CHECK(other.ended - other.started == 4ms);

  net.resume(stalled);
  net.advance(1min);
  CHECK((stalled.whole && stalled.body == body));
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a reader who falls out of a shared fetch resumes alone, or fails visibly") {
  Overlay net({.heuristic = shipped("none"), .limits = {.shared_buffer = kMiB, .link_timeout = 6h}});
  const std::string body = pattern(8 * kMiB);
  const auto [first_tag, later_tag, is_same] =
      GENERATE(table<std::string, std::string, bool>({{"\"1\"", "\"1\"", true},
                                                      {"\"1\"", "\"2\"", false},
                                                      {"W/\"1\"", "W/\"1\"", true},
                                                      {"W/\"1\"", "W/\"2\"", false}}));
  const bool declares_length = GENERATE(true, false);
  // A body that is known to be long, and has no strong validator, is not shared in the first place.
  const bool survives = is_same || (declares_length && first_tag.starts_with("W/"));
  net.server = [&, first = first_tag, later = later_tag](const http::Request& request) {
    Served served{{{"Cache-Control", "max-age=60"}, {"ETag", net.served.size() == 1 ? first : later}}, body};
    served.declares_length = declares_length;
    if (request.fields.find("If-Range") != later) return served;
    const auto from = std::stoul(std::string(request.fields.find("Range")->substr(6)));
    served.fields.add("Content-Range", fmt::format("bytes {}-{}/{}", from, body.size() - 1, body.size()));
    return Served{served.fields, body.substr(from), 206};
  };
  Asked& slow = net.ask("edge", "/x");
  slow.stalled = true;
  CHECK((net.get("edge", "/x").body == body));
  CHECK(net.status("edge").buffered < kMiB);

  net.resume(slow);
  net.advance(1min);
  CHECK(slow.whole == survives);
  CHECK(slow.abort.has_value() == !survives);
  CHECK(body.starts_with(slow.body));
  CHECK((slow.body == body) == survives);
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a page too large to keep passes through, and evicts nothing") {
  Overlay net({.caches = {{"core", kMiB}}});
  net.get("edge", "/small");
  const std::string body = pattern(3 * kMiB);
  const bool declares_length = GENERATE(true, false);
  net.server = [&](auto&) { return Served{.body = body, .declares_length = declares_length}; };
  CHECK((net.get("edge", "/big").body == body));
  CHECK(net.holders("/big").empty());
  CHECK(net.holders("/small") == Names{"core"});
  CHECK(net.count("core", Counter::not_stored_too_large) == 1);
  CHECK(net.leftovers() == 0);
}

TEST_CASE("many large hits share a congested link, and all arrive whole") {
  Overlay net;
  const std::string body = pattern(2 * kMiB);
  net.server = [&](auto&) { return Served{.body = body, .declares_length = false}; };
  net.get("edge", "/x");
  std::vector<const Asked*> all(20);
  for (auto& asked : all) asked = &net.ask("edge", "/x", {{"Range", "bytes=5-"}});
  net.advance(10s);
  for (const Asked* asked : all) CHECK((asked->answered_by() == "core" && asked->body == body.substr(5)));
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a neighbour that breaks a body's length is not believed") {
  Overlay net;
  const std::string forged = GENERATE("pag", "pages");
  net.tap = [&](const std::string& from, auto&, ee::Capsule& capsule) {
    if (auto* body = std::get_if<ee::Body>(&capsule); body != nullptr && from == "origin")
      body->bytes = Bytes::copy_of(forged);
    return true;
  };
  CHECK(net.get("edge", "/x").abort);
  CHECK(net.holders("/x").empty());
  CHECK(net.leftovers() == 0);
}

TEST_CASE("past its limit of transfers a node answers 503") {
  Overlay net({.limits = {.transfers = 3, .link_timeout = 6h}});
  net.server = [](auto&) { return Served{.delay = 1s}; };
  std::vector<const Asked*> all;
  for (const char* page : {"/1", "/2", "/3", "/4"}) all.push_back(&net.ask("edge", page));
  net.advance(2s);
  CHECK(all[2]->status() == 200);
  CHECK(all[3]->status() == 503);
}
