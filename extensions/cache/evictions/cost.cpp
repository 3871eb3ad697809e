// The eviction of Wang et al.'s CRRP: the page with the least rate × weight ÷ room goes. Rates fall as time
// passes, each at its own pace, so there is no order to keep, and pages are compared when one must go.
#include <algorithm>
#include <random>

#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

/// A partition with more pages compares a random sample of this many.
constexpr std::size_t kMostCompared = 256;

class Cost final : public Eviction {
 public:
  explicit Cost(const Shelf& shelf) : shelf_(shelf) {}

  void admit(Slot page) override {
    places_[page] = pages_.size();
    pages_.push_back(page);
  }
  void touch(Slot /*page*/, std::uint64_t /*requests*/) override {}
  void forget(Slot page) override {
    swap_places(places_[page], pages_.size() - 1);
    pages_.pop_back();
  }

  Slot victim() override { return std::ranges::min(candidates()).second; }

  void preview(const Visitor& visit) override {
    auto& left = candidates();
    while (!left.empty()) {
      std::iter_swap(std::ranges::min_element(left), left.end() - 1);
      if (!visit(left.back().second)) return;
      left.pop_back();
    }
  }

 private:
  void swap_places(std::size_t a, std::size_t b) {
    std::swap(pages_[a], pages_[b]);
    places_[pages_[a]] = a;
    places_[pages_[b]] = b;
  }

  std::vector<std::pair<double, Slot>>& candidates() {
    const Time now = shelf_.clock.now();
    candidates_.clear();
    for (std::size_t i = 0; i < std::min(pages_.size(), kMostCompared); ++i) {
      if (pages_.size() > kMostCompared) swap_places(i, i + random_() % (pages_.size() - i));
      const Resident& page = shelf_.residents[pages_[i]];
      candidates_.emplace_back(
          page.rate(now) * page.weight / static_cast<double>(std::max<ByteCount>(page.room, 1)), pages_[i]);
    }
    return candidates_;
  }

  const Shelf& shelf_;
  std::vector<Slot> pages_;
  BySlot<std::size_t> places_;
  std::vector<std::pair<double, Slot>> candidates_;
  /// With a fixed seed, so that experiments repeat.
  std::minstd_rand random_;
};

}  // namespace

EvictionPtr make_cost(const Shelf& shelf) { return std::make_unique<Cost>(shelf); }

}  // namespace hc::cache
