// The evictions that give each page a rank and evict the lowest: lfu, gdsf and weight. Of equals, the one
// that was ranked longest ago goes.
#include <map>

#include "extensions/cache/evictions/queue.hpp"

namespace hopcache::cache {
namespace {

class Ranked : public Eviction {
 public:
  explicit Ranked(const Shelf& shelf) : shelf_(shelf) {}

  void admit(Slot page) override { places_[page] = order_.emplace(rank(shelf_.residents[page]), page); }
  void touch(Slot page, std::uint64_t /*requests*/) override {
    auto node = order_.extract(places_[page]);
    node.key() = rank(shelf_.residents[page]);
    places_[page] = order_.insert(std::move(node));  // a multimap puts it after its equals
  }
  Slot victim() override { return order_.begin()->second; }
  void forget(Slot page) override { order_.erase(places_[page]); }
  void preview(const Visitor& visit) override {
    for (auto next = order_.begin(); next != order_.end() && visit(next->second);) ++next;
  }

 protected:
  virtual double rank(const Resident& page) const = 0;
  double lowest_rank() const { return order_.begin()->first; }

 private:
  using Order = std::multimap<double, Slot>;
  const Shelf& shelf_;
  Order order_;
  BySlot<Order::iterator> places_;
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
    floor_ = lowest_rank();
    return Ranked::victim();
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

}  // namespace hopcache::cache
