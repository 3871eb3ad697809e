#include "extensions/cache/disk/trust.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using namespace std::chrono_literals;

TEST_CASE("a piece is trusted for a minute after its checksum, and no other piece is") {
  constexpr std::uint64_t kSeed = 0x1234'5678'9abc'def0;
  constexpr Duration kNow = 1'800'000'000s;
  const auto trust = std::make_unique<cache::Trust>();
  CHECK(!trust->holds(kSeed, 65'544, kNow));
  trust->note_verified(kSeed, 65'544, kNow);
  CHECK(trust->holds(kSeed, 65'544, kNow + 59s));
  CHECK(!trust->holds(kSeed, 65'544, kNow + 60s));
  CHECK(!trust->holds(kSeed, 65'544, kNow - 1s));
  CHECK(!trust->holds(kSeed, 65'545, kNow));
  CHECK(!trust->holds(kSeed ^ 1ULL << 50U, 65'544, kNow));
}
