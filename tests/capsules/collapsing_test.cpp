// Each way in which a wait for another's fetch can end.
#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Counter;

namespace {

/// One request from each of Network A's edges in turn, all at once.
std::vector<Asked*> crowd(Overlay& net, int size, const std::function<http::Fields(int)>& fields = {}) {
  std::vector<Asked*> all;
  all.reserve(static_cast<std::size_t>(size));
  for (int i = 0; i < size; ++i)
    all.push_back(&net.ask("edge" + std::to_string(1 + i % 8), "/x", fields ? fields(i) : http::Fields{}));
  return all;
}

std::string user_of(const http::Request& request) {
  return std::string(request.fields.find("User").value_or(""));
}
http::Fields as_user(int number) { return {{"User", std::to_string(number)}}; }

}  // namespace

TEST_CASE("the answer is shared: a thousand requests reach the origin once") {
  Overlay net({.links = kNetworkA,
               .heuristic = shipped(GENERATE("none", "threshold-push", "leave-copy-everywhere"))});
  net.server = [](auto&) { return Served{.delay = 1s}; };
  const auto all = crowd(net, 1000);
  net.advance(2s);
  CHECK(net.served.size() == 1);
  CHECK(std::ranges::all_of(all, [](const Asked* asked) { return asked->whole && asked->body == "page"; }));
  CHECK(net.total(Counter::collapsed) == 999);
  CHECK(net.leftovers() == 0);
}

TEST_CASE("the answer is private: each gets its own, in two origin delays") {
  const auto* directives = GENERATE("private, max-age=60", "no-store", "max-age=0", "no-cache");
  Overlay net({.links = kNetworkA});
  net.server = [&](auto& request) {
    return Served{{{"Cache-Control", directives}, {"ETag", "\"" + user_of(request) + "\""}},
                  user_of(request),
                  200,
                  700ms};
  };
  auto all = crowd(net, 24, as_user);
  net.advance(1450ms);
  for (int i = 0; i < 24; ++i) CHECK(all[i]->body == std::to_string(i));

  SECTION("and the next crowd does not queue") {
    all = crowd(net, 24, as_user);
    net.advance(750ms);
    for (int i = 0; i < 24; ++i) CHECK(all[i]->body == std::to_string(i));
  }
  CHECK(net.leftovers() == 0);
}

TEST_CASE("the answer sets a cookie: only the client whose request it was gets that") {
  Overlay net({.links = kNetworkA});
  net.server = [](auto& request) {
    return Served{{{"Cache-Control", "max-age=60"}, {"Set-Cookie", user_of(request)}}, "page", 200, 1s};
  };
  const auto all = crowd(net, 16, as_user);
  const bool leader_leaves = GENERATE(false, true);
  net.advance(100ms);
  if (leader_leaves) net.leave(*all[0]);
  net.advance(2s);
  if (!leader_leaves) CHECK(all[0]->field("Set-Cookie") == "0");
  for (int i = 1; i < 16; ++i) CHECK((all[i]->whole && all[i]->field("Set-Cookie").empty()));
  CHECK(net.served.size() == 1);
}

TEST_CASE("requests with credentials neither lead nor wait") {
  Overlay net({.links = kNetworkA});
  net.server = [](auto& request) {
    return Served{.body = std::string(request.fields.find("Authorization").value_or("")), .delay = 1s};
  };
  const auto all = crowd(net, 16, [](int i) { return http::Fields{{"Authorization", std::to_string(i)}}; });
  net.advance(1100ms);
  for (int i = 0; i < 16; ++i) CHECK(all[i]->body == std::to_string(i));
}

TEST_CASE("the answer is another variant: the waiters regroup by variant") {
  Overlay net({.links = kNetworkA});
  net.server = [](auto& request) {
    return Served{{{"Cache-Control", "max-age=60"}, {"Vary", "User"}}, user_of(request), 200, 1s};
  };
  const auto all = crowd(net, 48, [](int i) { return as_user(i % 3); });
  net.advance(2100ms);
  for (int i = 0; i < 48; ++i) CHECK(all[i]->body == std::to_string(i % 3));
  CHECK(net.served.size() == 4);  // the first, and then one for each variant
}

TEST_CASE("every client leaves: the fetch is cancelled all the way up") {
  Overlay net({.links = kNetworkA});
  net.server = [](auto&) { return Served{.delay = 1min}; };
  const auto all = crowd(net, 16);
  net.advance(1s);
  for (Asked* asked : all) net.leave(*asked);
  CHECK(net.leftovers() == 0);
  net.advance(2min);
  CHECK(net.bytes_served == 0);
}

TEST_CASE("upstream fails: all are told, and nothing is stored") {
  const std::size_t after = GENERATE(0, 200'000);
  Overlay net({.links = kNetworkA});
  net.server = [&](auto&) { return Served{.body = pattern(300'000), .delay = 1s, .fails_after = after}; };
  const auto all = crowd(net, 16);
  net.advance(2s);
  for (const Asked* asked : all) CHECK((asked->abort && !asked->whole));
  CHECK(net.holders("/x").empty());
  CHECK(net.leftovers() == 0);
}

TEST_CASE("the wait times out: each goes on alone") {
  Overlay net({.links = kNetworkA});
  net.server = [&](auto&) { return Served{.delay = net.served.size() == 1 ? 5min : 0s}; };
  const auto all = crowd(net, 16);
  net.advance(14900ms);
  CHECK(net.served.size() == 1);
  net.advance(300ms);
  CHECK_FALSE(all[0]->is_over());
  for (int i = 1; i < 16; ++i) CHECK(all[i]->whole);
}

TEST_CASE("a latecomer joins a body that is under way, and streams it from the start") {
  Overlay net({.heuristic = shipped(GENERATE("none", "leave-copy-everywhere"))});
  const std::string body = pattern(900'000);
  net.server = [&](auto&) { return Served{.body = body}; };
  Asked& first = net.ask("edge", "/x");
  first.stalled = true;
  net.advance(1s);
  CHECK((net.get("edge", "/x").body == body));
  net.resume(first);
  net.advance(1s);
  CHECK((first.body == body));
  CHECK(net.served.size() == 1);
}

TEST_CASE("renewals of one copy become one, at a node that holds it or not") {
  Overlay net(
      {.links = "origin-top top-a top-b a-edge1 b-edge2", .caches = {{"top", GENERATE(ByteCount{0}, kMiB)}}});
  net.server = [](auto& request) {
    return Served{{{"Cache-Control", "max-age=10"}, {"ETag", "\"1\""}},
                  "page",
                  request.terms.conditional ? 304U : 200U,
                  1s};
  };
  net.get("edge1", "/x");
  net.get("edge2", "/x");
  net.advance(20s);
  net.served.clear();
  const Asked& first = net.ask("edge1", "/x");
  CHECK(net.get("edge2", "/x").body == "page");
  net.advance(1s);
  CHECK(first.body == "page");
  CHECK(net.served.size() == 1);
}

TEST_CASE("a fetch from before a write is neither joined nor stored after it") {
  Overlay net;
  net.server = [&](auto&) {
    return net.served.size() == 1 ? Served{.body = "old", .delay = 5s} : Served{.body = "new"};
  };
  net.ask("edge", "/x");
  net.get("edge", "/x", {}, "PUT");
  if (GENERATE(false, true)) CHECK(net.get("edge", "/x").body == "new");
  net.advance(10s);
  CHECK(net.get("edge", "/x").body == "new");
}

TEST_CASE("a slow fetch does not replace the page that a later one has stored") {
  Overlay net;
  net.server = [&](auto&) {
    return net.served.size() == 1 ? Served{.body = "old", .delay = 5s} : Served{.body = "new"};
  };
  net.ask("edge", "/x");
  net.get("edge", "/x", {{"Cache-Control", "no-cache"}});
  net.advance(10s);
  CHECK(net.get("edge", "/x").body == "new");
}
