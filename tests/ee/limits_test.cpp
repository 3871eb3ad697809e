// That docs/limits.md is true to ee::Limits, and its bounds on programs from just below and just above.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cstring>
#include <set>
#include <sstream>

#include "base/file.hpp"
#include "ee/instance.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

ee::CodePtr handler_of(const std::string& body) {
  return lua("local calls = 0 return { name = 't', capsules = { start = function(node) " + body + " end } }");
}

/// Empty if there is none.
std::string fault_of(const std::string& body, const ee::Limits& limits = {}) {
  Overlay net({.links = "origin-core", .limits = limits});
  net.send("core", handler_of(body), {.type = "start"});
  return net.deliveries["core"].empty() ? "" : net.deliveries["core"].back().fault;
}

/// A call takes this much processor time between the first look and any later one.
struct BusyClock final : Clock {
  explicit BusyClock(Duration taken) : taken(taken) {}
  Time now() const override { return Time(++ticks * 1ms); }
  Duration processor_time() const override { return looks++ == 0 ? Duration() : taken; }
  void call_at(Time /*when*/, std::function<void()> /*action*/) override {}

  Duration taken;
  mutable int ticks = 0;
  mutable int looks = 0;
};

void load_taking(const ee::CodePtr& code, Duration taken = {}) {
  const BusyClock clock(taken);
  const ee::Instance instance(code, ee::Standing::heuristic, {}, clock);
}

bool are_defaults(const ee::Limits& limits) {
  static_assert(std::has_unique_object_representations_v<ee::Limits>);
  const ee::Limits defaults;
  return std::memcmp(&limits, &defaults, sizeof limits) == 0;
}

}  // namespace

TEST_CASE("the manual's tables have every limit, with its default") {
  std::istringstream page(read_file(SOURCE_DIR "/docs/limits.md", kMiB));
  std::set<std::string> names;
  for (std::string line; std::getline(page, line);) {
    if (!line.starts_with("| `")) continue;
    std::erase_if(line, [](char c) { return c == '|' || c == '`'; });
    std::string name;
    std::string value;
    std::istringstream(line) >> name >> value;
    CAPTURE(name, value);
    ee::Limits limits;
    limits.set(name, value);
    CHECK(are_defaults(limits));
    CHECK(names.insert(name).second);
  }
  // Each member is a count of 64 bits, and two can only be lifted.
  CHECK(names.size() + 2 == sizeof(ee::Limits) / sizeof(std::uint64_t));
}

TEST_CASE("limit: what a limit may be set to") {
  const auto [name, taken, refused] = GENERATE(table<const char*, const char*, const char*>({
      {"header_size", "1MiB", "1048577"},
      {"header_size", "1KiB", "1023"},
      {"target_size", "32KiB", "32769"},
      {"target_size", "256", "255"},
      {"purge_log", "2MiB", "2097153"},
      {"purge_log", "1KiB", "1023"},
      {"shared_buffer", "128KiB", "131071"},
      {"transfer_memory", "1MiB", "1048575"},
      {"program_instructions", "10000", "9999"},
      {"program_memory", "256KiB", "262143"},
      {"soft_state", "1KiB", "1023"},
      {"transfers", "1", "0"},
      {"idle_timeout", "10ms", "9.99ms"},
  }));
  ee::Limits limits;
  CHECK_THROWS_WITH(limits.set(name, refused), Contains(refused));
  CHECK(are_defaults(limits));
  limits.set(name, taken);
  CHECK_FALSE(are_defaults(limits));
}

TEST_CASE("limit: program_instructions, and 10 ms") {
  CHECK(fault_of("for i = 1, 199800 do end").empty());
  CHECK_THAT(fault_of("for i = 1, 200100 do end"), Contains("200000 instructions"));
  const auto program = lua("for i = 1, 1000 do end return { name = 't' }");
  CHECK_NOTHROW(load_taking(program, 10ms));
  CHECK_THROWS_WITH(load_taking(program, 10ms + 1us), Contains("10 ms"));
}

TEST_CASE("limit: program_memory") {
  const auto hoard = [](int kib) {
    return fault_of(
        fmt::format("local t, s = {{}}, ('a'):rep(8192) for i = 1, {} do t[i] = s .. i end", kib / 8),
        {.program_memory = 2 * kMiB});
  };
  CHECK(hoard(2048 - 96).empty());  // Lua and its library need some
  CHECK_THAT(hoard(2048), Contains("a program may use 2097152 bytes"));
}

TEST_CASE("limit: a string, a value, and a hook's actions") {
  const auto [body, most, fault] = GENERATE(table<std::string, int, std::string>({
      {"local s = ('a'):rep({} - 1) .. 'b'", 65536, "a string may have 65536 bytes"},
      {"node:put('k', ('a'):rep({}))", 65536 - ee::Value::kOwnWeight, "a value may take 65536 bytes"},
      {"local t = 1 for i = 1, {} do t = {{ t }} end node:put('k', t)", 8, "nest 8 deep"},
      {"for i = 1, {} do node:put(i, i) end", 256, "256 actions"},
  }));
  CHECK(fault_of(fmt::format(fmt::runtime(body), most)).empty());
  CHECK_THAT(fault_of(fmt::format(fmt::runtime(body), most + 1)), Contains(fault));
}

TEST_CASE("limit: soft_state") {
  constexpr ByteCount kQuota = 64 * kKiB;
  SECTION("values") {
    ee::SoftState state(kQuota);
    const auto keeps_first_beside = [&](std::size_t size) {
      state.put("first", {std::string(kQuota / 4, 'a')}, Time::max());
      state.put("second", {std::string(size, 'a')}, Time::max());
      return !state.get("first", {}).is_nil();
    };
    CHECK(keeps_first_beside(kQuota / 4 - 512));
    CHECK_FALSE(keeps_first_beside(kQuota / 4));
  }
  SECTION("counts, of 64 bytes each") {
    ee::SoftState state(kQuota);
    ee::WindowedCount one{Time()};
    one.add(1, {}, 1s);
    for (ByteCount key = 0; key < kQuota / 2 / 64; ++key) state.set_count(std::to_string(key), one);
    CHECK(state.count("0", {}).add(0, {}, 1s).count == 1);
    state.set_count("one more", one);
    CHECK(state.count("0", {}).add(0, {}, 1s).count == 0);
  }
  SECTION("timers") {
    const auto [size, expected] =
        GENERATE(table<std::size_t, std::string>({{kQuota / 2 - 256, "ba"}, {kQuota / 2, "b"}}));
    lab::VirtualClock clock;
    std::string rung;
    ee::Timers timers(clock, kQuota, [&](std::string_view key, auto, auto) { rung += key[0]; });
    timers.set(std::string(size, 'a'), "", Time(2s));
    timers.set(std::string(size, 'b'), "", Time(1s));
    clock.advance(3s);
    CHECK(rung == expected);
  }
}

TEST_CASE("limit: code_timeout") {
  Overlay net;
  net.tap = [](auto&, auto&, ee::Capsule& capsule) {
    return !std::holds_alternative<ee::CodeReply>(capsule);
  };
  net.send("edge", handler_of(""), {.type = "start", .destination = "core"});
  net.advance(3990ms);  // after the second that `send` takes
  CHECK(net.deliveries["edge"].empty());
  net.advance(20ms);
  CHECK(net.deliveries["edge"].size() == 1);
}

TEST_CASE("limit: a program's file, name and parameters") {
  CHECK_NOTHROW(lua(std::string(256 * kKiB, ' ')));
  CHECK_THROWS_WITH(lua(std::string(256 * kKiB + 1, ' ')), Contains("limit of 262144"));
  const std::string native = "\177ELF" + std::string(16 * kMiB - 4, ' ');
  CHECK_NOTHROW(lua(native));
  CHECK_THROWS_WITH(lua(native + " "), Contains("limit of 16777216"));
  CHECK_NOTHROW(load_taking(lua("return { name = ('a'):rep(64) }")));
  CHECK_THROWS_WITH(load_taking(lua("return { name = ('a'):rep(65) }")), Contains("1 to 64"));
  CHECK_NOTHROW(lua("", {{"p", std::string(16 * kKiB - 64, 'a')}}));
  CHECK_THROWS_WITH(lua("", {{"p", std::string(16 * kKiB, 'a')}}), Contains("limit of 16384"));
}

TEST_CASE("limit: a node keeps 8 programs that were sent") {
  const int others = GENERATE(7, 8);
  Overlay net({.links = "origin-core"});
  const auto counter = handler_of("calls = calls + 1 node:deliver(calls)");
  net.send("core", counter, {.type = "start"});
  for (int i = 0; i < others; ++i)
    net.send("core", handler_of("calls = " + std::to_string(i)), {.type = "start"});
  net.send("core", counter, {.type = "start"});
  CHECK(net.deliveries["core"].back().notes.to_text() == (others == 7 ? "2" : "1"));
}

TEST_CASE("limit: 63 sites have a heuristic of their own, and 7 loads can be rolled back") {
  ee::Assignment sites{{{"", {}}}};
  for (int site = 0; site < 63; ++site) sites.heuristics[std::to_string(site)] = {};
  CHECK(ee::Deployment{1, std::vector(8, sites)}.is_valid());
  CHECK_FALSE(ee::Deployment{1, std::vector(9, sites)}.is_valid());
  sites.rules[{"one more", 0}] = {};
  CHECK_FALSE(ee::Deployment{1, {sites}}.is_valid());
}
