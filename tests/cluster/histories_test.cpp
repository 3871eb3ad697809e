// Seeded histories of joins, leaves, crashes, partitions and purges, under requests that overlap them.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/dice.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr std::size_t kReplicas = 6;
constexpr std::size_t kPages = 6;
/// By page: the oldest version that may be served, given the purges that a replica must have heard of.
using Floors = std::array<int, kPages>;

class History {
 public:
  explicit History(unsigned seed) : dice_(seed), overlay_(plan()) {
    overlay_.server = [this](const http::Request& request) {
      const std::size_t page = std::stoul(std::string(request.target().substr(1)));
      Served served{{{"Cache-Control", "max-age=3600"}, {"Surrogate-Key", fmt::format("t{}", page)}},
                    body_of(page, versions_.at(page)),
                    200,
                    dice_.pick<Duration>({0ms, 5ms, 200ms})};
      if (page % 2 == 0) served.fields.add("ETag", fmt::format("\"{}\"", versions_.at(page)));
      return served;
    };
    for (std::size_t a = 0; a < 4; ++a) link_to_all(a);
  }

  void step() {
    const std::size_t replica = dice_.below(kReplicas);
    const std::size_t roll = dice_.below(20);
    if (!overlay_.is_running(name(replica))) {
      if (roll < 8) start(replica);
    } else if (roll < 2) {
      stop(replica, roll == 0);
    } else if (roll < 4) {
      cut_off(replica, roll == 2);
    } else if (roll < 7) {
      heal(replica);
    } else if (roll < 12) {
      purge(replica);
    }
    for (std::size_t requests = dice_.below(12); requests != 0; --requests) ask(dice_.below(kReplicas));
    overlay_.advance(dice_.pick<Duration>({30ms, 30ms, 1s}));
    spread_purges();
  }

  void check() {
    overlay_.advance(1min);
    for (const auto& [asked, page, floor, is_excused] : reads_) {
      INFO("page " << page << " at " << asked->via << " after "
                   << to_seconds(asked->started.time_since_epoch())
                   << " s: " << (asked->abort ? asked->abort->detail : ""));
      CHECK((asked->whole || is_excused));
      if (!asked->whole) continue;
      CHECK(std::stoi(asked->body) >= floor);
      CHECK((asked->body == body_of(page, std::stoi(asked->body))));
    }
    CHECK(overlay_.leftovers() == 0);
    CHECK(overlay_.total(ee::Counter::capsules_refused) + overlay_.total(ee::Counter::hook_faults) == 0);
  }

 private:
  struct Read {
    Asked* asked;
    std::size_t page;
    int floor;
    /// Its own replica has stopped.
    bool is_excused = false;
  };

  static std::string name(std::size_t replica) { return fmt::format("r{}", replica + 1); }
  static std::string body_of(std::size_t page, int version) {
    return fmt::format("{} of {}", version, page) + std::string(page < 2 ? 100'000 : 0, '.');
  }

  Plan plan() {
    Plan made = cluster_of(kReplicas, 4, dice_.pick<ByteCount>({250'000, 64 * kMiB}));
    for (std::size_t replica = 0; replica < kReplicas; ++replica) {
      if (dice_.one_in(2)) made.disks[name(replica)] = {&disks_.at(replica), 8 * kMiB};
    }
    return made;
  }

  void link_to_all(std::size_t replica) {
    for (std::size_t other = 0; other < kReplicas; ++other)
      set_link(replica, other, overlay_.is_running(name(other)));
  }
  void set_link(std::size_t a, std::size_t b, bool is_up) {
    linked_.at(a).at(b) = linked_.at(b).at(a) = is_up;
  }

  // From its first moment it may serve nothing that the others know to be purged.
  void start(std::size_t replica) {
    overlay_.start(name(replica));
    link_to_all(replica);
    for (std::size_t other = 0; other < kReplicas; ++other) learn(replica, other);
  }

  void stop(std::size_t replica, bool is_crash) {
    for (const auto stage : {mesh::Node::Stage::handing_over, mesh::Node::Stage::leaving}) {
      if (is_crash) break;
      overlay_.node(name(replica)).enter(stage);
      ask(dice_.below(kReplicas));
      overlay_.advance(10ms);
    }
    for (Read& read : reads_) read.is_excused |= read.asked->via == name(replica) && !read.asked->is_over();
    overlay_.stop(name(replica));
    for (std::size_t other = 0; other < kReplicas; ++other) set_link(replica, other, false);
    floors_.at(replica) = {};
  }

  void cut_off(std::size_t replica, bool is_from_all) {
    for (std::size_t other = 0; other < kReplicas; ++other) {
      if (other == replica || (!is_from_all && dice_.one_in(2))) continue;
      overlay_.cut(name(replica), name(other));
      set_link(replica, other, false);
    }
  }

  void heal(std::size_t replica) {
    for (std::size_t other = 0; other < kReplicas; ++other) {
      if (other != replica && overlay_.is_running(name(other)) && !linked_.at(replica).at(other))
        overlay_.mend(name(replica), name(other));
    }
    link_to_all(replica);
  }

  void purge(std::size_t replica) {
    const std::size_t page = dice_.below(kPages);
    floors_.at(replica).at(page) = ++versions_.at(page);
    const bool is_by_tag = dice_.one_in(2);
    overlay_.purge(name(replica), {.scope = is_by_tag ? ee::Purge::Scope::tag : ee::Purge::Scope::page,
                                   .subject = fmt::format("{}{}", is_by_tag ? "t" : "site.test/", page)});
  }

  void learn(std::size_t replica, std::size_t other) {
    for (std::size_t page = 0; page < kPages && linked_.at(replica).at(other); ++page)
      floors_.at(replica).at(page) = std::max(floors_.at(replica).at(page), floors_.at(other).at(page));
  }
  void spread_purges() {
    for (std::size_t pair = 0; pair < kReplicas * kReplicas * kReplicas; ++pair)
      learn(pair % kReplicas, pair / kReplicas % kReplicas);
  }

  void ask(std::size_t replica) {
    if (!overlay_.is_running(name(replica))) return;
    const std::size_t page = dice_.below(kPages);
    reads_.push_back(
        {&overlay_.ask(name(replica), fmt::format("/{}", page)), page, floors_.at(replica).at(page)});
  }

  Dice dice_;
  std::array<SimulatedDisk, kReplicas> disks_;
  Overlay overlay_;
  Floors versions_{};
  std::array<Floors, kReplicas> floors_{};
  std::array<std::array<bool, kReplicas>, kReplicas> linked_{};
  std::vector<Read> reads_;
};

}  // namespace

TEST_CASE("no replica serves a page that it can know to be purged, and none loses a request") {
  for (unsigned seed = 0; seed < seeds_to_run(60); ++seed) {
    INFO("seed " << seed);
    History history(seed);
    for (int step = 0; step < 100; ++step) history.step();
    history.check();
  }
}
