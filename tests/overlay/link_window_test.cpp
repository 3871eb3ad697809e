#include "overlay/mesh/link_window.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using namespace std::chrono_literals;
using mesh::LinkWindow;

namespace {

/// A sender that always has more, behind a bottleneck whose queue has no bound.
struct Path {
  struct Seen {
    /// The share of the time for which the bottleneck was busy, and the longest wait before it.
    double use;
    Duration longest_queue;
  };

  Seen run(Duration time) {
    // A link starts with a mark, while it is still empty.
    if (!window.round_trip()) window.on_echo(window.add_mark(now), now + round_trip);
    const Time end = now + time;
    Duration busy{};
    Duration longest{};
    while (now < end) {
      while (!window.is_full()) {
        const ByteCount turn = std::min(window.size() / 4, 128 * kKiB);
        const Duration taken(turn * 1'000'000 / bandwidth);
        longest = std::max(longest, free_at - now);
        free_at = std::max(free_at, now) + taken;
        busy += taken;
        window.note_sent(turn);
        mark();
      }
      window.note_held_up();
      REQUIRE(!echoes.empty());
      now = std::max(now, echoes.front().first);
      window.on_echo(echoes.front().second, now);
      echoes.pop_front();
      mark();
    }
    return {to_seconds(busy) / to_seconds(time), longest};
  }
  void mark() {
    if (window.wants_mark()) echoes.emplace_back(std::max(free_at, now) + round_trip, window.add_mark(now));
  }

  ByteCount bandwidth;
  Duration round_trip;
  LinkWindow window{mesh::Duplex()};
  Time now{};
  Time free_at{};
  std::deque<std::pair<Time, std::uint64_t>> echoes{};
};

}  // namespace

TEST_CASE("a link learns its bandwidth and delay, stays full, and keeps its queue short") {
  Path path{GENERATE(125'000UL, 1'250'000UL, 100'000'000UL),
            GENERATE(Duration(200us), Duration(20ms), Duration(200ms))};
  CAPTURE(path.bandwidth, path.round_trip.count());
  path.run(20s);
  const auto [use, queue] = path.run(20s);
  CHECK(use > 0.95);
  const Duration least(LinkWindow::kLeast * 1'000'000 / path.bandwidth);
  CHECK(queue <= std::max<Duration>(2 * path.round_trip + 60ms, 2 * least));
  CHECK(path.window.bandwidth() == Approx(path.bandwidth).epsilon(0.3));
}

TEST_CASE("a link follows a path that becomes narrower, wider or longer") {
  Path path{50'000'000, 10ms};
  path.run(5s);
  SECTION("narrower") { path.bandwidth = 1'000'000; }
  SECTION("wider") { path.bandwidth = 500'000'000; }
  SECTION("longer") { path.round_trip = 300ms; }
  path.run(60s);
  const auto [use, queue] = path.run(10s);
  CHECK(use > 0.95);
  CHECK(queue <= 2 * path.round_trip + 60ms);
}

TEST_CASE("a link keeps what it has learnt while it has little to carry, and ignores a false echo") {
  Path path{50'000'000, 100ms};
  path.run(5s);
  for (const auto& [time, number] : path.echoes) path.window.on_echo(number, path.now = time);
  const ByteCount learnt = path.window.transit();
  CHECK(learnt >= 5'000'000);
  for (int page = 0; page < 100; ++page) {
    path.window.note_sent(10'000);
    const std::uint64_t number = path.window.add_mark(path.now);
    path.window.on_echo(number + 1, path.now);
    path.window.on_echo(number, path.now += 110ms);
  }
  CHECK(path.window.transit() == Approx(learnt).epsilon(0.1));
}
