// Yang et al., "FIFO Queues are All You Need for Cache Eviction": a small line on probation, a main line,
// and ghosts of the pages that failed probation.
#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

class S3Fifo final : public Eviction {
 public:
  explicit S3Fifo(const Shelf& shelf)
      : shelf_(shelf),
        main_share_(shelf.capacity - shelf.capacity / 10),
        ghost_share_(shelf.capacity - (shelf.capacity + 9) / 10),
        queues_(shelf) {}

  bool reads_history() const override { return false; }
  void expect(const Resident& page) override { returning_ = ghosts_.take(page.hash); }
  void admit(Slot page) override {
    queues_.push(page, std::exchange(returning_, false) ? kMain : kSmall);
    hits_[page] = 0;
  }
  void touch(Slot page, std::uint64_t requests) override {
    hits_[page] = static_cast<std::uint8_t>(std::min<std::uint64_t>(hits_[page] + requests, 3));
  }
  void update(Slot page) override { queues_.update(page); }
  void forget(Slot page) override { queues_.remove(page); }

  Slot victim() override {
    if (!main_is_next()) {
      if (const Slot failed = first_to_fail_probation(); failed != kNoSlot) return failed;
    }
    for (Slot page = queues_.oldest(kMain);; page = queues_.oldest(kMain)) {
      if (hits_[page] == 0) return page;
      --hits_[page];
      queues_.requeue(page, kMain);
    }
  }

  void preview(const Visitor& visit) override {
    const bool main_first = main_is_next();
    if (queues_.visit(visit, main_first ? kMain : kSmall)) queues_.visit(visit, main_first ? kSmall : kMain);
  }

 private:
  enum Line : std::uint8_t { kSmall, kMain };

  bool main_is_next() const { return queues_.room(kMain) > main_share_ || queues_.empty(kSmall); }

  Slot first_to_fail_probation() {
    for (Slot page = queues_.oldest(kSmall); page != kNoSlot; page = queues_.oldest(kSmall)) {
      if (hits_[page] < 2) {
        remember(shelf_.residents[page]);
        return page;
      }
      hits_[page] = 0;
      queues_.requeue(page, kMain);
    }
    return kNoSlot;
  }

  void remember(const Resident& page) {
    if (page.room > ghost_share_) return;
    ghosts_.push(page);
    while (ghosts_.room() > ghost_share_) ghosts_.drop_oldest();
  }

  const Shelf& shelf_;
  ByteCount main_share_;
  ByteCount ghost_share_;
  Queues<2> queues_;
  Ghosts ghosts_;
  BySlot<std::uint8_t> hits_;
  bool returning_ = false;
};

}  // namespace

EvictionPtr make_s3_fifo(const Shelf& shelf) { return std::make_unique<S3Fifo>(shelf); }

}  // namespace hc::cache
