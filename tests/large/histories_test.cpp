// Seeded histories of players who seek, pause and leave, while caches evict, links break and the film
// changes.
#include "tests/large/cinema.hpp"
#include "tests/support/dice.hpp"

using namespace hc;
using namespace hc::test;

namespace {

struct Viewing {
  Asked* asked;
  ByteCount first;
  ByteCount end;
  bool has_left = false;
};

class History {
 public:
  explicit History(unsigned seed) : dice_(seed), cinema_(plan()) {
    cinema_.film = pattern(dice_.pick<std::size_t>({1'048'577, 4'000'000, 9'000'000}), 1);
    cinema_.fields.set("Cache-Control", dice_.pick({"max-age=600", "max-age=600", "max-age=1", "no-cache",
                                                    "max-age=1, stale-while-revalidate=60", "private"}));
    versions_[R"("1")"] = cinema_.film;
  }

  void step() {
    Overlay& overlay = cinema_.overlay;
    const auto roll = dice_.below(20);
    Viewing* other = viewings_.empty() ? nullptr : &viewings_[dice_.below(viewings_.size())];
    if (roll < 9) {
      start_viewing();
    } else if (roll < 15 && other != nullptr && !other->asked->is_over() && !other->has_left) {
      other->has_left = roll < 11;
      other->has_left         ? overlay.leave(*other->asked)
      : other->asked->stalled ? overlay.resume(*other->asked)
                              : static_cast<void>(other->asked->stalled = true);
    } else if (roll == 15) {
      overlay.purge("origin",
                    {.strength = dice_.one_in(2) ? ee::Purge::Strength::soft : ee::Purge::Strength::hard,
                     .subject = "site.test/film"});
    } else if (roll == 16) {
      overlay.mend(dice_.one_in(2) ? "origin" : "edge", "core");
    } else if (roll == 17 && may_change_) {
      cinema_.change();
      versions_[std::string(*cinema_.fields.find("ETag"))] = cinema_.film;
    }
    overlay.advance(dice_.pick<Duration>({0ms, 1ms, 3ms, 10ms, 2s}));
  }

  void check() {
    for (const Viewing& viewing : viewings_) {
      if (viewing.asked->stalled && !viewing.has_left) cinema_.overlay.resume(*viewing.asked);
    }
    cinema_.overlay.advance(1min);
    for (const auto& [asked, first, end, has_left] : viewings_) {
      INFO("bytes " << first << " to " << end << " at " << asked->via << ": "
                    << (asked->abort ? asked->abort->detail : ""));
      CHECK((has_left || asked->is_over()));
      CHECK((has_left || asked->whole || (versions_.size() > 1 && asked->head)));
      if (!asked->head) continue;
      const std::string_view due =
          std::string_view(versions_.at(asked->field("ETag"))).substr(first, end - first);
      CHECK((asked->whole ? due == asked->body : due.starts_with(asked->body)));
    }
    CHECK(cinema_.overlay.leftovers() == 0);
    CHECK(cinema_.overlay.total(ee::Counter::capsules_refused) == 0);
  }

 private:
  Plan plan() {
    const auto size = [&] { return dice_.pick<ByteCount>({0, 3 * kMiB, 6 * kMiB, 32 * kMiB}); };
    Plan made{
        .links = "origin-core core-edge core-edge2",
        .heuristic = shipped(dice_.pick({"leave-copy-everywhere", "leave-copy-everywhere", "leave-copy-down",
                                         "random-copy", "hash-routing", "broadcast"})),
        .caches = {{"origin", size()}, {"core", size()}, {"edge", size()}, {"edge2", size()}},
        .link_delay = dice_.pick<Duration>({1ms, 20ms}),
        .limits = {.shared_buffer = dice_.pick<ByteCount>({128 * kKiB, 8 * kMiB}),
                   .transfer_memory = dice_.pick<ByteCount>({kMiB, 64 * kMiB}),
                   .link_timeout = 6h}};
    if (dice_.one_in(3))
      made.disks = {{"origin", {&origins_, 0}},
                    {"core", {&disk_, dice_.pick<ByteCount>({8 * kMiB, 40 * kMiB})}}};
    return made;
  }

  void start_viewing() {
    const ByteCount size = cinema_.film.size();
    const ByteCount first = dice_.pick<ByteCount>({0, 0, dice_.below(size), dice_.below(size) / kMiB * kMiB});
    const ByteCount end = std::min(size, first + dice_.pick<ByteCount>({1, 300'000, 2'500'000, size, size}));
    http::Fields fields =
        first == 0 && end == size && dice_.one_in(2) ? http::Fields() : range_of(first, end);
    Asked& asked = cinema_.overlay.ask(dice_.pick({"edge", "edge", "edge2"}), "/film", std::move(fields));
    asked.stalled = dice_.one_in(4);
    viewings_.push_back({&asked, first, end});
  }

  Dice dice_;
  SimulatedDisk origins_;
  SimulatedDisk disk_;
  Cinema cinema_;
  bool may_change_ = dice_.one_in(3);
  std::map<std::string, std::string> versions_;
  std::vector<Viewing> viewings_;
};

}  // namespace

TEST_CASE("every viewer gets the bytes of one version, and all of them unless the film has changed") {
  for (unsigned seed = 0; seed < seeds_to_run(40); ++seed) {
    INFO("seed " << seed);
    History history(seed);
    for (int step = 0; step < 30; ++step) history.step();
    history.check();
  }
}
