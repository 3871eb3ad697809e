// The evictions that give each page a rank and evict the lowest: lfu, gdsf and weight. Of equals, the one
// that was ranked longest ago goes.
#include <map>

#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

/// A page that rises keeps its place until it comes to the front, so a hit costs no reordering.
class Ranked : public Eviction {
 public:
  explicit Ranked(const Shelf& shelf) : shelf_(shelf) {}

  void admit(Slot page) override {
    const Rank first{rank(shelf_.residents[page]), ++rankings_};
    pages_[page] = {first, order_.emplace(first, page).first};
  }
  void touch(Slot page, std::uint64_t /*requests*/) override {
    const Rank now{rank(shelf_.residents[page]), ++rankings_};
    if (now < std::exchange(pages_[page].rank, now)) move_to_its_place(page);
  }
  Slot victim() override { return settled(order_.begin())->second; }
  void forget(Slot page) override { order_.erase(pages_[page].place); }
  void preview(const Visitor& visit) override {
    auto next = settled(order_.begin());
    while (next != order_.end() && visit(next->second)) next = settled(std::next(next));
  }

 protected:
  virtual double rank(const Resident& page) const = 0;
  double rank_of(Slot page) { return pages_[page].rank.first; }

 private:
  using Rank = std::pair<double, std::uint64_t>;
  using Order = std::map<Rank, Slot>;
  struct Ranking {
    Rank rank;
    Order::iterator place;
  };

  void move_to_its_place(Slot page) {
    auto node = order_.extract(pages_[page].place);
    node.key() = pages_[page].rank;
    pages_[page].place = order_.insert(std::move(node)).position;
  }

  /// The page that truly belongs at a place, given that those before it are where they belong.
  Order::iterator settled(Order::iterator place) {
    while (place != order_.end() && place->first != pages_[place->second].rank) {
      const Rank left = place->first;
      move_to_its_place(place->second);
      place = order_.upper_bound(left);
    }
    return place;
  }

  const Shelf& shelf_;
  Order order_;
  BySlot<Ranking> pages_;
  std::uint64_t rankings_ = 0;
};

/// By requests since it was stored.
class Lfu final : public Ranked {
 public:
  using Ranked::Ranked;
  double rank(const Resident& page) const override { return static_cast<double>(page.requests); }
};

/// Cherkasova's greedy-dual-size-frequency: requests per byte, above a floor that rises with each eviction.
class Gdsf final : public Ranked {
 public:
  using Ranked::Ranked;
  double rank(const Resident& page) const override {
    return floor_ +
           static_cast<double>(page.requests) * 1e6 / static_cast<double>(std::max<ByteCount>(page.room, 1));
  }
  Slot victim() override {
    const Slot page = Ranked::victim();
    floor_ = rank_of(page);
    return page;
  }

 private:
  double floor_ = 0;
};

/// By the weight that the heuristic has given it.
class Weight final : public Ranked {
 public:
  using Ranked::Ranked;
  double rank(const Resident& page) const override { return page.weight; }
  void update(Slot page) override { touch(page, 0); }
};

}  // namespace

EvictionPtr make_lfu(const Shelf& shelf) { return std::make_unique<Lfu>(shelf); }
EvictionPtr make_gdsf(const Shelf& shelf) { return std::make_unique<Gdsf>(shelf); }
EvictionPtr make_weight(const Shelf& shelf) { return std::make_unique<Weight>(shelf); }

}  // namespace hc::cache
