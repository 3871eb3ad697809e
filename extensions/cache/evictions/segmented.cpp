// The evictions in which a page earns its way from one line to the next: slru, 2q and w-tinylfu.
#include "base/count_min.hpp"
#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

/// Evicts the oldest page of the first line that has any.
template <std::size_t Count>
class Lines : public Eviction {
 public:
  explicit Lines(const Shelf& shelf) : shelf_(shelf), queues_(shelf) {}

  void update(Slot page) override { queues_.update(page); }
  void forget(Slot page) override { queues_.remove(page); }
  Slot victim() override {
    std::size_t line = 0;
    while (queues_.empty(line)) ++line;
    return queues_.oldest(line);
  }
  void preview(const Visitor& visit) override {
    for (std::size_t line = 0; line < Count && queues_.visit(visit, line); ++line) {
    }
  }

 protected:
  const Shelf& shelf_;
  Queues<Count> queues_;
};

/// Karedla, Love and Wherry's segmented LRU, with four equal segments. A hit moves a page up one, and what
/// overflows a segment moves down.
class Slru final : public Lines<4> {
 public:
  using Lines::Lines;

  void admit(Slot page) override {
    // While the cache fills, a page takes the lowest segment that has room.
    std::size_t line = 0;
    while (line <= kTop && queues_.room(line) + shelf_.residents[page].room > share()) ++line;
    queues_.push(page, line > kTop ? 0 : line);
  }
  void touch(Slot page, std::uint64_t requests) override {
    const std::size_t reached = std::min<std::size_t>(queues_.line_of(page) + requests, kTop);
    queues_.requeue(page, reached);
    for (std::size_t line = reached; line > 0; --line) {
      while (queues_.room(line) > share()) queues_.requeue(queues_.oldest(line), line - 1);
    }
  }

 private:
  static constexpr std::size_t kTop = 3;
  ByteCount share() const { return shelf_.capacity / (kTop + 1); }
};

/// Johnson and Shasha's 2Q: new pages pass through a quarter of the cache, and only one that is asked for
/// again after it has left enters the main line.
class TwoQueues final : public Lines<2> {
 public:
  using Lines::Lines;

  void expect(const Resident& page) override { returning_ = ghosts_.take(page.hash); }
  void admit(Slot page) override { queues_.push(page, std::exchange(returning_, false) ? kMain : kNew); }
  void touch(Slot page, std::uint64_t /*requests*/) override {
    if (queues_.line_of(page) == kMain) queues_.requeue(page, kMain);
  }
  Slot victim() override {
    if (main_is_next()) return queues_.oldest(kMain);
    ghosts_.push(shelf_.residents[queues_.oldest(kNew)]);
    while (ghosts_.room() > shelf_.capacity / 2) ghosts_.drop_oldest();
    return queues_.oldest(kNew);
  }
  void preview(const Visitor& visit) override {
    const bool main_first = main_is_next();
    if (queues_.visit(visit, main_first ? kMain : kNew)) queues_.visit(visit, main_first ? kNew : kMain);
  }

 private:
  enum Line : std::uint8_t { kNew, kMain };
  bool main_is_next() const { return !queues_.empty(kMain) && queues_.room(kNew) <= shelf_.capacity / 4; }

  Ghosts ghosts_;
  bool returning_ = false;
};

/// Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy". A page that leaves a
/// window of 1% enters the rest, a segmented LRU, only if it has been asked for more often than the page that
/// it displaces.
class WindowTinyLfu final : public Lines<3> {
 public:
  using Lines::Lines;

  void expect(const Resident& page) override {
    count(page, 1);
    arriving_ = page.room;
  }
  /// A page that is too large for the window has its contest at once.
  bool refuses(const Resident& page, ByteCount lacking) override {
    if (page.room <= window()) return false;
    arriving_ = 0;
    return !wins(page.hash, lacking);
  }
  void admit(Slot page) override {
    arriving_ = 0;
    queues_.push(page, kWindow);
    while (queues_.pages(kWindow) > 1 && queues_.room(kWindow) > window())
      queues_.requeue(queues_.oldest(kWindow), kProbation);
  }
  void touch(Slot page, std::uint64_t requests) override {
    count(shelf_.residents[page], requests);
    queues_.requeue(page, queues_.line_of(page) == kWindow ? kWindow : kProtected);
    while (queues_.room(kProtected) > (shelf_.capacity - window()) / 5 * 4)
      queues_.requeue(queues_.oldest(kProtected), kProbation);
  }
  Slot victim() override {
    const Slot resident = Lines::victim();
    if (queues_.empty(kWindow) || queues_.room(kWindow) + arriving_ <= window()) return resident;
    const Slot candidate = queues_.oldest(kWindow);
    if (!wins(shelf_.residents[candidate].hash, shelf_.residents[candidate].room)) return candidate;
    queues_.requeue(candidate, kProbation);
    return resident;
  }

 private:
  enum Line : std::uint8_t { kProbation, kProtected, kWindow };
  ByteCount window() const { return std::max<ByteCount>(shelf_.capacity / 100, 1); }
  /// Against all the pages that it would displace, as in Einziger et al., "Lightweight Robust Size Aware
  /// Cache Management". The last counts by the share of its room that is needed.
  bool wins(std::uint64_t hash, ByteCount room) {
    const double own = sketch_.estimate(hash);
    double theirs = 0;
    preview([&](Slot victim) {
      const Resident& page = shelf_.residents[victim];
      const ByteCount needed = std::min(room, page.room);
      theirs += sketch_.estimate(page.hash) * static_cast<double>(needed) /
                static_cast<double>(std::max<ByteCount>(page.room, 1));
      room -= needed;
      return room > 0 && theirs < own;
    });
    return own > theirs;
  }
  void count(const Resident& page, std::uint64_t requests) {
    const std::size_t pages = queues_.pages(kProbation) + queues_.pages(kProtected) + queues_.pages(kWindow);
    sketch_.add(page.hash, requests, 10 * std::max<std::size_t>(pages, 100));
  }

  CountMin sketch_{256 * kMiB};
  ByteCount arriving_ = 0;
};

}  // namespace

EvictionPtr make_slru(const Shelf& shelf) { return std::make_unique<Slru>(shelf); }
EvictionPtr make_2q(const Shelf& shelf) { return std::make_unique<TwoQueues>(shelf); }
EvictionPtr make_w_tinylfu(const Shelf& shelf) { return std::make_unique<WindowTinyLfu>(shelf); }

}  // namespace hc::cache
