// Readers who pause, fall behind, or lose their way.
#include "tests/large/cinema.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE(
    "the server sends a file once to a quick client and five who pause, if any node on the way keeps it") {
  const std::string keeper = GENERATE("origin", "core", "edge");
  const std::string tag = GENERATE("\"1\"", "W/\"1\"");
  const Duration pause = GENERATE(30ms, 10s);
  const bool plays = GENERATE(false, true);
  CAPTURE(keeper, tag, pause.count(), plays);
  Plan plan{.caches = {{"core", 0}}, .limits = {.shared_buffer = kMiB, .link_timeout = 6h}};
  plan.caches[keeper] = 64 * kMiB;
  Cinema cinema(plan);
  cinema.fields.set("ETag", tag);
  std::vector<Asked*> all;
  for (int client = 0; client < 6; ++client) {
    all.push_back(&cinema.overlay.ask("edge", "/film", plays ? range_of(0) : http::Fields()));
    all.back()->stalled = client != 3;
  }
  cinema.overlay.advance(pause);
  for (Asked* asked : all) cinema.overlay.resume(*asked);
  for (Asked* asked : all) CHECK((cinema.overlay.wait(*asked).body == cinema.film));
  CHECK(cinema.overlay.served.size() == 1);
  CHECK(cinema.overlay.leftovers() == 0);
}

TEST_CASE("limit: credit counts against transfer_memory from when it is granted") {
  constexpr int kPlayers = 60;
  Cinema cinema(Plan{.caches = {{"core", 0}},
                     .link_delay = 50ms,
                     .limits = {.transfer_memory = 4 * kMiB, .link_timeout = 6h}});
  cinema.fields.set("Cache-Control", "no-store");
  cinema.film.resize(4 * kMiB);
  for (int player = 0; player < kPlayers; ++player) cinema.ask(0).stalled = true;
  cinema.overlay.advance(1min);
  for (const char* node : {"origin", "core", "edge"})
    CHECK(cinema.overlay.status(node).buffered <= 4 * kMiB + kPlayers * ee::kInitialCredit);
  CHECK(cinema.overlay.status("edge").buffered <= 4 * kMiB);
  CHECK(cinema.gets(0, kMiB));
}

TEST_CASE("players who pause give their memory back if their bytes can be had again") {
  Cinema cinema(Plan{.links = "origin-edge",
                     .caches = {{"origin", 64 * kMiB}},
                     .link_delay = 100ms,
                     .limits = {.transfer_memory = 16 * kMiB, .link_timeout = 6h}});
  CHECK(cinema.downloads());
  std::vector<Asked*> players(4);
  for (ByteCount player = 0; player < 4; ++player) players[player] = &cinema.ask(player * kMiB);
  cinema.overlay.advance(250ms);
  for (Asked* player : players) player->stalled = true;
  cinema.overlay.advance(1s);
  CHECK(cinema.overlay.status("edge").buffered > 6 * kMiB);
  cinema.overlay.advance(5s);
  CHECK(cinema.overlay.status("edge").buffered <= 4 * kMiB);
  for (ByteCount player = 0; player < 4; ++player) {
    cinema.overlay.resume(*players[player]);
    CHECK((cinema.overlay.wait(*players[player]).body == cinema.film.substr(player * kMiB)));
  }
  CHECK(cinema.overlay.served.size() == 1);
}

TEST_CASE_METHOD(Cinema, "a lost link in the middle of a film loses no byte") {
  fields.set("Cache-Control", GENERATE("max-age=60", "private"));
  Asked& asked = ask(1000);
  overlay.advance(15ms);
  REQUIRE((!asked.body.empty() && !asked.whole));
  overlay.cut("core", "edge");
  overlay.advance(100ms);
  overlay.mend("core", "edge");
  CHECK((overlay.wait(asked).body == film.substr(1000)));
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE("one download fills a link of 100 ms each way, as a miss and as a hit above") {
  Cinema cinema(Plan{.links = "origin-edge", .caches = {{"origin", 64 * kMiB}}, .link_delay = 100ms});
  cinema.film = pattern(32 * kMiB);
  for (const char* outcome : {"miss", "hit"}) {
    const Asked& asked = cinema.overlay.get("edge", "/film");
    CHECK(ee::name_of(asked.head->outcome) == outcome);
    CHECK(32 / to_seconds(asked.ended - asked.started) >= 30);
  }
}

TEST_CASE("on a long link a body of 2 MiB takes one round trip") {
  Cinema cinema(Plan{.links = "origin-edge", .caches = {{"origin", 64 * kMiB}}, .link_delay = 100ms});
  cinema.film = pattern(2 * kMiB);
  CHECK(cinema.downloads());
  const Asked& asked = cinema.overlay.get("edge", "/film");
  CHECK(asked.ended - asked.started == 200ms);
}

TEST_CASE("a viewer who has joined an offer gets the rest when the offer breaks off") {
  Cinema cinema(Plan{.links = "origin-core core-edge core-edge2",
                     .heuristic = lua(R"(return { name = "offering", on_data = function(node, data)
                       if node.name == "core" then node:offer(data) else node:store(data) end end })"),
                     .caches = {{"core", 0}, {"edge2", 64 * kMiB}},
                     .link_delay = 20ms});
  cinema.overlay.get("edge2", "/other");
  Asked& first = cinema.overlay.ask("edge", "/film");
  cinema.overlay.advance(90ms);
  Asked& second = cinema.overlay.ask("edge2", "/film");
  cinema.overlay.advance(1ms);
  REQUIRE((cinema.overlay.count("edge2", ee::Counter::collapsed) == 1 && !second.whole));
  cinema.overlay.tap = [done = false](auto& from, auto& to, ee::Capsule& capsule) mutable {
    if (from == "core" && to == "edge2" && std::holds_alternative<ee::Body>(capsule) &&
        !std::exchange(done, true))
      capsule = ee::Abort{ee::Failure::fell_behind};
    return true;
  };
  CHECK((cinema.overlay.wait(second).body == cinema.film));
  CHECK((cinema.overlay.wait(first).body == cinema.film));
}
