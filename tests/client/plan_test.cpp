#include "client/mirrors/plan.hpp"

#include <catch2/catch.hpp>
#include <deque>
#include <random>

#include "tests/support/overlay.hpp"

namespace hc::test {
namespace {

using namespace client::mirrors;

/// Mirrors on virtual time, each sending at its own rate with two ranges asked at once.
struct Model {
  struct Server {
    const std::string* file;
    double rate;
    std::deque<Range> asked{};
    double due = 0;
  };

  explicit Model(std::vector<Server> given) : servers(std::move(given)) {}

  /// Delivers the next range, and says whether there was one.
  bool step() {
    Server* first = nullptr;
    for (MirrorId id = 0; id < servers.size(); ++id) {
      Server& server = servers[id];
      while (const auto range = server.asked.size() < 2 ? plan.next(id) : std::nullopt) {
        server.asked.push_back(*range);
        if (server.asked.size() == 1) start(server);
      }
      if (!server.asked.empty() && server.rate > 0 && (first == nullptr || server.due < first->due))
        first = &server;
    }
    if (first == nullptr) return false;
    now = first->due;
    const Range range = first->asked.front();
    first->asked.pop_front();
    if (!first->asked.empty()) start(*first);
    plan.receive(static_cast<MirrorId>(first - servers.data()), first->file->size(), range,
                 std::string_view(*first->file).substr(range.first, range.size()));
    return true;
  }

  void start(Server& server) const {
    if (server.rate > 0) server.due = now + static_cast<double>(server.asked.front().size()) / server.rate;
  }
  void run_until_held(ByteCount bytes) {
    while (plan.held() < bytes && step()) {
    }
  }
  void run() {
    while (step()) {
    }
    output.resize(plan.held());
  }

  std::vector<Server> servers;
  std::string output;
  client::mirrors::Plan plan{servers.size(), [this](ByteCount offset, std::string_view bytes) {
                               output.resize(std::max(output.size(), offset + bytes.size()));
                               output.replace(offset, bytes.size(), bytes);
                             }};
  double now = 0;
};

TEST_CASE("unequal mirrors deliver at nearly their summed rate, each its share") {
  const std::string file = pattern(16 * kMiB, 1);
  Model model({{&file, 1e5}, {&file, 1e6}, {&file, 3e6}, {&file, 8e6}});
  model.run_until_held(file.size());
  const double ideal = static_cast<double>(file.size()) / 12.1e6;
  CHECK((model.output == file));
  CHECK(model.now < 1.03 * ideal);
  for (const MirrorId id : {1U, 2U, 3U})
    CHECK(static_cast<double>(model.plan.given_by(id)) ==
          Approx(model.servers[id].rate * ideal).epsilon(0.1));
}

TEST_CASE("a block is under way at two mirrors at most, and at two only when there is no other") {
  const std::string file = pattern(kMiB, 1);
  Model model({{&file, 1e6}, {&file, 1e6}, {&file, 1e6}});
  model.run_until_held(file.size() / 2);
  model.servers[0].rate = 0;
  model.servers[1].rate = 0;
  model.run();
  CHECK((model.output == file));

  // With one block, the third mirror gets nothing until one of the others lets go.
  client::mirrors::Plan plan(3, [](auto, auto) {});
  for (const MirrorId id : {0U, 1U, 2U}) plan.receive(id, 4, *plan.next(id), "tiny");
  CHECK(plan.next(0) == Range{0, 4});
  CHECK(plan.next(1) == Range{0, 4});
  CHECK_FALSE(plan.next(2));
  plan.lose(0);
  CHECK(plan.next(2) == Range{0, 4});
}

TEST_CASE("the majority's file comes out, whichever mirror answers first") {
  const std::string file = pattern(kMiB + 100, 1);
  std::string middle = file;
  middle.replace(100'000, 800'000, pattern(800'000, 2));
  const std::string odd =
      GENERATE_REF(pattern(kMiB + 100, 3), file.substr(0, 700'000), file + "x", std::string(), middle);
  for (unsigned seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    const auto rate = [&] { return 1e5 * static_cast<double>(1 + random() % 4); };
    Model model({{&odd, rate()}, {&file, rate()}, {&file, rate()}});
    model.run();
    CAPTURE(odd.size(), seed);
    CHECK((model.output == file));
    CHECK(model.plan.vote().is_decided());
    CHECK(model.plan.given_by(0) == 0);
    CHECK_FALSE(model.plan.vote().difference(0).empty());
  }
}

TEST_CASE("a whole file from the first mirror to answer gives way to a majority that answers late") {
  const std::string file = pattern(kMiB, 1);
  const std::string odd = pattern(GENERATE(1U, 2U) * kMiB, 2);
  Model model({{&odd, 1e9}, {&file, 1e3}, {&file, 1e3}});
  model.run_until_held(odd.size());
  CHECK((model.plan.is_whole() && !model.plan.vote().is_decided()));
  model.run();
  CHECK((model.output == file));
}

TEST_CASE("a file that changes unannounced never comes out as a mixture") {
  const std::string before = pattern(kMiB, 1);
  const std::string after = pattern(kMiB, 2);
  int whole = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    const auto rate = [&] { return 1e5 * static_cast<double>(1 + random() % 9); };
    Model model({{&before, rate()}, {&before, rate()}, {&before, rate()}});
    model.run_until_held(random() % kMiB);
    const std::size_t changed = 1 + seed % 3;
    for (std::size_t id = 0; id < changed; ++id) model.servers[id].file = &after;
    model.run();
    CAPTURE(seed);
    const bool is_delivered = model.plan.is_whole() && model.plan.vote().is_decided();
    if (changed == 1) CHECK((is_delivered && model.output == before));
    if (is_delivered) CHECK((model.output == before || model.output == after));
    whole += is_delivered ? 1 : 0;
  }
  CHECK(whole < 200);
}

TEST_CASE("one wrong byte is traced to its mirror once the file is suspected") {
  const std::string file = pattern(kMiB, 1);
  std::string odd = file;
  odd[900'000] ^= 1;
  Model model({{&odd, 1e9}, {&file, 1e5}, {&file, 1e5}});
  model.run_until_held(file.size());
  REQUIRE((model.output == odd));
  model.plan.suspect();
  model.run();
  CHECK((model.output == file));
  CHECK_FALSE(model.plan.is_suspected());
  CHECK(model.plan.vote().leaders() == MirrorSet(0b110));
}

}  // namespace
}  // namespace hc::test
