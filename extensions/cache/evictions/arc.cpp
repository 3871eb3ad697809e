// Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache", with lists measured by size.
// T1 has the pages that were requested once and T2 the others; B1 and B2 are the ghosts of each.
#include <algorithm>

#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

class Arc final : public Eviction {
 public:
  explicit Arc(const Shelf& shelf) : shelf_(shelf), lists_(shelf) {}

  bool reads_history() const override { return false; }
  void expect(const Resident& page) override {
    const auto b1 = static_cast<double>(b1_.room());
    const auto b2 = static_cast<double>(b2_.room());
    incoming_ = {page.room, b1_.take(page.hash), b2_.take(page.hash)};
    if (incoming_.from_b1) t1_target_ += std::max(b2 / std::max(b1, 1.0), 1.0);
    if (incoming_.from_b2) t1_target_ -= std::max(b1 / std::max(b2, 1.0), 1.0);
    t1_target_ = std::clamp(t1_target_, 0.0, static_cast<double>(shelf_.capacity));
  }

  void admit(Slot page) override {
    lists_.push(page, incoming_.from_b1 || incoming_.from_b2 ? kT2 : kT1);
    incoming_ = {};
  }
  void touch(Slot page, std::uint64_t /*requests*/) override { lists_.requeue(page, kT2); }
  void update(Slot page) override { lists_.update(page); }
  void forget(Slot page) override { lists_.remove(page); }

  Slot victim() override {
    if (!incoming_.from_b1 && !incoming_.from_b2) {
      if (lists_.room(kT1) + b1_.room() + incoming_.room > shelf_.capacity) {
        if (b1_.empty() && !lists_.empty(kT1)) return lists_.oldest(kT1);
        b1_.drop_oldest();
      } else if (total_room() / 2 >= shelf_.capacity) {
        b2_.drop_oldest();
      }
    }
    const bool from_t1 = t1_is_next();
    const Slot page = lists_.oldest(from_t1 ? kT1 : kT2);
    Ghosts& ghosts = from_t1 ? b1_ : b2_;
    ghosts.push(shelf_.residents[page]);
    // With pages of mixed sizes, or pages that a heuristic drops, the rules above alone are no bound.
    while (ghosts.room() / 4 > shelf_.capacity) ghosts.drop_oldest();
    return page;
  }

  void preview(const Visitor& visit) override {
    const bool t1_first = t1_is_next();
    if (lists_.visit(visit, t1_first ? kT1 : kT2)) lists_.visit(visit, t1_first ? kT2 : kT1);
  }

 private:
  enum List : std::uint8_t { kT1, kT2 };
  struct Incoming {
    ByteCount room = 0;
    bool from_b1 = false;
    bool from_b2 = false;
  };

  ByteCount total_room() const { return lists_.room(kT1) + lists_.room(kT2) + b1_.room() + b2_.room(); }

  bool t1_is_next() const {
    const auto t1 = static_cast<double>(lists_.room(kT1));
    return lists_.empty(kT2) ||
           (!lists_.empty(kT1) && (t1 > t1_target_ || (t1 == t1_target_ && incoming_.from_b2)));
  }

  const Shelf& shelf_;
  Queues<2> lists_;
  Ghosts b1_;
  Ghosts b2_;
  double t1_target_ = 0;
  Incoming incoming_;
};

}  // namespace

EvictionPtr make_arc(const Shelf& shelf) { return std::make_unique<Arc>(shelf); }

}  // namespace hc::cache
