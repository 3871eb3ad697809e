// Jiang and Zhang, "LIRS: An Efficient Low Inter-reference Recency Set Replacement Policy". Hot pages have
// 99% of the cache, and others pass through the rest. A page turns hot if it is asked for again while its
// previous request is more recent than that of the oldest hot page. That is the test for being in the paper's
// stack, so the time of each page's latest request takes the stack's place.
#include <deque>

#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

class Lirs final : public Eviction {
 public:
  explicit Lirs(const Shelf& shelf)
      : shelf_(shelf),
        hot_share_(shelf.capacity - std::max<ByteCount>(shelf.capacity / 100, 1)),
        queues_(shelf) {}

  void expect(const Resident& page) override {
    const auto ghost = ghosts_.find(page.hash);
    returning_ = ghost != ghosts_.end() && is_in_stack(ghost->second);
    if (ghost != ghosts_.end()) ghosts_.erase(ghost);
  }
  /// A cold page that is larger than the cold pages' share would push out hot ones.
  bool refuses(const Resident& page, ByteCount /*lacking*/) override {
    if (returning_ || page.room <= shelf_.capacity - hot_share_ || queues_.empty(kHot)) return false;
    remember(page.hash, ++requests_);
    return true;
  }
  void admit(Slot page) override {
    const bool has_room = queues_.room(kHot) + shelf_.residents[page].room <= hot_share_;
    queues_.push(page, std::exchange(returning_, false) || has_room ? kHot : kCold);
    note_request(page);
  }
  void touch(Slot page, std::uint64_t /*requests*/) override {
    queues_.requeue(page, queues_.line_of(page) == kHot || is_in_stack(requested_[page]) ? kHot : kCold);
    note_request(page);
  }
  void update(Slot page) override { queues_.update(page); }
  void forget(Slot page) override { queues_.remove(page); }

  Slot victim() override {
    if (queues_.empty(kCold)) return queues_.oldest(kHot);
    const Slot page = queues_.oldest(kCold);
    if (is_in_stack(requested_[page])) remember(shelf_.residents[page].hash, requested_[page]);
    return page;
  }
  void preview(const Visitor& visit) override {
    if (queues_.visit(visit, kCold)) queues_.visit(visit, kHot);
  }

 private:
  enum Line : std::uint8_t { kCold, kHot };

  bool is_in_stack(std::uint64_t requested) {
    return queues_.empty(kHot) || requested > requested_[queues_.oldest(kHot)];
  }

  void note_request(Slot page) {
    requested_[page] = ++requests_;
    while (queues_.room(kHot) > hot_share_) queues_.requeue(queues_.oldest(kHot), kCold);
  }

  /// It remembers no more evicted pages than it holds.
  void remember(std::uint64_t hash, std::uint64_t requested) {
    ghosts_[hash] = requested;
    order_.emplace_back(hash, requested);
    for (; order_.size() > queues_.pages(kHot) + queues_.pages(kCold); order_.pop_front()) {
      const auto ghost = ghosts_.find(order_.front().first);
      if (ghost != ghosts_.end() && ghost->second == order_.front().second) ghosts_.erase(ghost);
    }
  }

  const Shelf& shelf_;
  ByteCount hot_share_;
  Queues<2> queues_;
  std::uint64_t requests_ = 0;
  BySlot<std::uint64_t> requested_;
  /// From the hash of an evicted page to its latest request, and the same in the order of their eviction.
  boost::unordered_flat_map<std::uint64_t, std::uint64_t> ghosts_;
  std::deque<std::pair<std::uint64_t, std::uint64_t>> order_;
  bool returning_ = false;
};

}  // namespace

EvictionPtr make_lirs(const Shelf& shelf) { return std::make_unique<Lirs>(shelf); }

}  // namespace hc::cache
