// The evictions with a single line: fifo, lru, clock and sieve.
#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

/// Evicts the page that was stored first.
class Fifo : public Eviction {
 public:
  explicit Fifo(const Shelf& shelf) : queue_(shelf) {}
  bool reads_history() const override { return false; }
  void admit(Slot page) override { queue_.push(page); }
  void touch(Slot /*page*/, std::uint64_t /*requests*/) override {}
  Slot victim() override { return queue_.oldest(); }
  void forget(Slot page) override { queue_.remove(page); }
  void preview(const Visitor& visit) override { queue_.visit(visit); }

 protected:
  Queues<> queue_;
};

/// Evicts the page that was requested longest ago.
class Lru final : public Fifo {
 public:
  using Fifo::Fifo;
  void touch(Slot page, std::uint64_t /*requests*/) override { queue_.requeue(page); }
};

/// A page that has had a hit gets a second chance, at the back of the line.
class SecondChance : public Fifo {
 public:
  using Fifo::Fifo;
  void admit(Slot page) override {
    queue_.push(page);
    hit_[page] = 0;
  }
  void touch(Slot page, std::uint64_t /*requests*/) override { hit_[page] = 1; }
  Slot victim() override {
    while (std::exchange(hit_[queue_.oldest()], 0) != 0) queue_.requeue(queue_.oldest());
    return queue_.oldest();
  }

 protected:
  BySlot<std::uint8_t> hit_;
};

/// Zhang et al., "SIEVE is Simpler than LRU": the pages stay put, and a hand moves over them.
class Sieve final : public SecondChance {
 public:
  using SecondChance::SecondChance;
  Slot victim() override {
    for (;; hand_ = queue_.newer_than(hand_)) {
      if (hand_ == kNoSlot) hand_ = queue_.oldest();
      if (std::exchange(hit_[hand_], 0) == 0) return hand_;
    }
  }
  void forget(Slot page) override {
    if (hand_ == page) hand_ = queue_.newer_than(page);
    queue_.remove(page);
  }

 private:
  Slot hand_ = kNoSlot;
};

}  // namespace

EvictionPtr make_fifo(const Shelf& shelf) { return std::make_unique<Fifo>(shelf); }
EvictionPtr make_lru(const Shelf& shelf) { return std::make_unique<Lru>(shelf); }
EvictionPtr make_clock(const Shelf& shelf) { return std::make_unique<SecondChance>(shelf); }
EvictionPtr make_sieve(const Shelf& shelf) { return std::make_unique<Sieve>(shelf); }

}  // namespace hc::cache
