#include <array>
#include <catch2/catch.hpp>
#include <random>

#include "base/address.hpp"
#include "base/bounded_table.hpp"
#include "base/outbox.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "lab/virtual_clock.hpp"

using namespace hc;
using namespace std::chrono_literals;
using Catch::Contains;

TEST_CASE("sizes and durations are read in every unit") {
  CHECK(parse_size("0") == 0);
  CHECK(parse_size("1500") == 1500);
  CHECK(parse_size("1.5kB") == 1500);
  CHECK(parse_size("2 MB") == 2'000'000);
  CHECK(parse_size("3GB") == 3'000'000'000);
  CHECK(parse_size("1KiB") == 1024);
  CHECK(parse_size("64MiB") == 67'108'864);
  CHECK(parse_size("4GiB") == 4'294'967'296);
  CHECK(parse_duration("0.5ms") == 500us);
  CHECK(parse_duration("2s") == 2s);
  CHECK(parse_duration("1.5min") == 90s);
  CHECK(parse_duration("1h") == 3600s);
  for (const char* bad : {"", "MiB", "-1", "1.5", "64M", "1e3", "nan", "infMB", "1,5MB", "99999999999GiB"}) {
    CHECK_THROWS_WITH(parse_size(bad), Contains("is not a size") && Contains("MiB"));
  }
  for (const char* bad : {"20", "-1s", "1m", "ms"})
    CHECK_THROWS_WITH(parse_duration(bad), Contains("ms, s, min or h"));
}

TEST_CASE("nodes listen on loopback alone") {
  CHECK(parse_loopback_address("localhost:80") == Address{"127.0.0.1", 80});
  CHECK(parse_loopback_address("127.8.9.1:65535").port == 65535);
  CHECK(parse_loopback_address("[::1]:8080").text() == "[::1]:8080");
  for (const char* bad : {"0.0.0.0:80", "[::]:80", "192.0.2.1:80", "127.example:80"}) {
    CHECK_THROWS_WITH(parse_loopback_address(bad), Contains("not a loopback address"));
  }
  for (const char* bad :
       {"8080", ":80", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:8x", "::1:80"}) {
    CHECK_THROWS_WITH(parse_loopback_address(bad), Contains("is not an address"));
  }
}

TEST_CASE("text from outside cannot break a line, a terminal or JSON") {
  CHECK(printable("a\nb\x1b[2J \xc2\x9b é") == R"(a\x0ab\x1b[2J \xc2\x9b é)");
  CHECK(as_utf8("é\n\xff\xc3") == "é\n\\xff\\xc3");
}

TEST_CASE("SHA-256 gives the FIPS 180 example") {
  const std::string hex = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
  CHECK(to_hex(view(sha256("abc"))) == hex);
  CHECK(digest_from_hex(hex) == sha256("abc"));
}

TEST_CASE("an outbox gives back what was put in, however it is cut") {
  std::mt19937 random(1);
  Outbox outbox;
  std::string given;
  std::string taken;
  for (int step = 0; step < 3000 || !outbox.empty(); ++step) {
    const std::string piece(random() % 5000, static_cast<char>('a' + step % 26));
    if (step < 3000 && random() % 3 != 0) {
      random() % 2 == 0 ? outbox.append(piece) : outbox.append(Bytes::copy_of(piece));
      given += piece;
      continue;
    }
    std::array<std::string_view, 4> views;
    std::string front;
    for (const auto view : outbox.front(views)) front += view;
    front.resize(random() % (front.size() + 1));
    taken += front;
    outbox.consume(front.size());
  }
  CHECK((taken == given));
}

TEST_CASE("a bounded table forgets what was used longest ago") {
  BoundedTable<int> table(3500);
  for (const char* key : {"a", "b", "c"}) table.put(key, 1, 1000);
  table.find("a");
  table.put("d", 1, 1000);
  CHECK(table.peek("a") != nullptr);
  CHECK(table.peek("b") == nullptr);
  table.put("huge", 1, 4000);
  CHECK(table.used() == 0);
}

TEST_CASE("an alarm rings once, at the earliest time asked, and not after it has gone") {
  lab::VirtualClock clock;
  std::vector<Duration> rings;
  auto alarm = std::make_unique<Alarm>(clock, [&] { rings.push_back(clock.now() - Time()); });
  for (const Duration delay : {3s, 1s, 2s}) alarm->ring_within(delay);
  clock.advance(10s);
  alarm->ring_within(1s);
  alarm.reset();
  clock.advance(10s);
  CHECK(rings == std::vector<Duration>{1s});
}

TEST_CASE("short texts that differ in any one byte are not the same") {
  for (std::size_t size = 0; size < 12; ++size) {
    const std::string text(size, 'a');
    CHECK(same_text(text, std::string(size, 'a')));
    CHECK_FALSE(same_text(text, text + "a"));
    for (std::size_t place = 0; place < size; ++place)
      CHECK_FALSE(same_text(text, std::string(text).replace(place, 1, "b")));
  }
}
