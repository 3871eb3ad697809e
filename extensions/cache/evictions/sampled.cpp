// The evictions that draw pages at random: random and lhd.
#include <algorithm>
#include <bit>

#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

class RandomChoice : public Eviction {
 public:
  void admit(Slot page) override { urn_.add(page); }
  void touch(Slot /*page*/, std::uint64_t /*requests*/) override {}
  Slot victim() override { return next_ != kNoSlot ? next_ : next_ = choose(); }
  void forget(Slot page) override {
    urn_.remove(page);
    next_ = kNoSlot;
  }
  /// Only the first is known. The others stand for any.
  void preview(const Visitor& visit) override {
    if (urn_.size() == 0 || !visit(victim())) return;
    for (const Slot page : urn_.pages()) {
      if (page != next_ && !visit(page)) return;
    }
  }

 protected:
  virtual Slot choose() { return urn_.draw(); }

  Urn urn_;

 private:
  /// A victim that has been named stays the victim.
  Slot next_ = kNoSlot;
};

/// Beckmann, Chen and Cidon, "LHD: Improving Cache Hit Rate by Maximizing Hit Density". It learns at which
/// ages pages are hit and evicted, and of a sample evicts the page with the fewest expected hits for its room
/// and time. Ages count requests, in steps that grow with the age.
class HitDensity final : public RandomChoice {
 public:
  explicit HitDensity(const Shelf& shelf) : shelf_(shelf) {
    for (Kind& kind : kinds_) {
      for (std::size_t step = 0; step < kSteps; ++step) kind.density.at(step) = 1 / start_of(step + 1);
    }
  }

  void admit(Slot page) override {
    RandomChoice::admit(page);
    // A few pages are kept whatever their density, to learn whether long waits pay. They have a
    // twentieth of the cache at the most.
    const Resident& resident = shelf_.residents[page];
    const bool explores =
        resident.hash % kOneExplorerIn == 0 && exploring_ + resident.room <= shelf_.capacity / 20;
    pages_[page] = {tick(), 0, explores ? resident.room : 0};
    exploring_ += pages_[page].exploring;
  }
  void touch(Slot page, std::uint64_t requests) override {
    Life& life = pages_[page];
    ++kinds_.at(life.kind).hits.at(step_of(now_ - life.since));
    life.since = tick();
    life.kind = static_cast<std::uint8_t>(std::min<std::uint64_t>(life.kind + requests, kKinds - 1));
  }
  void forget(Slot page) override {
    ++kinds_.at(pages_[page].kind).evictions.at(step_of(now_ - pages_[page].since));
    exploring_ -= pages_[page].exploring;
    RandomChoice::forget(page);
  }

 private:
  static constexpr std::size_t kKinds = 6;
  static constexpr std::size_t kSteps = 120;
  static constexpr std::size_t kSample = 64;
  static constexpr std::uint64_t kOneExplorerIn = 100;

  struct Life {
    std::uint64_t since = 0;
    /// Its hits so far, up to a bound.
    std::uint8_t kind = 0;
    /// Its room, if it is an explorer.
    ByteCount exploring = 0;
  };
  struct Kind {
    std::array<double, kSteps> hits{};
    std::array<double, kSteps> evictions{};
    std::array<double, kSteps> density{};
  };

  /// Four steps to each doubling.
  static std::size_t step_of(std::uint64_t age) {
    const auto doublings = static_cast<std::size_t>(std::bit_width(age + 4)) - 3;
    return std::min(4 * doublings + ((age + 4) >> doublings) - 4, kSteps - 1);
  }
  static double start_of(std::size_t step) { return static_cast<double>(((4 + step % 4) << (step / 4)) - 4); }

  Slot choose() override {
    Slot worst = kNoSlot;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t drawn = 0; drawn < kSample; ++drawn) {
      const Slot page = urn_.draw();
      const Life& life = pages_[page];
      const std::uint64_t age = now_ - life.since;
      const double bonus = life.exploring > 0 && age < 50 * urn_.size() ? 1 : 0;
      const double density =
          bonus + kinds_.at(life.kind).density.at(step_of(age)) /
                      static_cast<double>(std::max<ByteCount>(shelf_.residents[page].room, 1));
      if (density >= least) continue;
      least = density;
      worst = page;
    }
    return worst;
  }

  std::uint64_t tick() {
    if (++now_ >= learns_at_) {
      for (Kind& kind : kinds_) learn(kind);
      learns_at_ = now_ + std::max<std::size_t>(10 * urn_.size(), 2000);
    }
    return now_;
  }

  /// The density at an age is the hits that come later, over the time until those hits and evictions.
  static void learn(Kind& kind) {
    constexpr double kMemory = 0.9;
    double hits = 0;
    double lives = 0;
    double time = 0;
    for (std::size_t step = kSteps; step-- > 0;) {
      const double ended = kind.hits.at(step) + kind.evictions.at(step);
      time += (lives + ended / 2) * (start_of(step + 1) - start_of(step));
      hits += kind.hits.at(step);
      lives += ended;
      // A tenth of a hit is assumed, so that among pages with none the oldest goes.
      kind.density.at(step) = (hits + 0.1) / (time + start_of(step + 1));
      kind.hits.at(step) *= kMemory;
      kind.evictions.at(step) *= kMemory;
    }
  }

  const Shelf& shelf_;
  std::array<Kind, kKinds> kinds_;
  BySlot<Life> pages_;
  ByteCount exploring_ = 0;
  std::uint64_t now_ = 0;
  std::uint64_t learns_at_ = 2000;
};

}  // namespace

EvictionPtr make_random(const Shelf& /*shelf*/) { return std::make_unique<RandomChoice>(); }
EvictionPtr make_lhd(const Shelf& shelf) { return std::make_unique<HitDensity>(shelf); }

}  // namespace hc::cache
