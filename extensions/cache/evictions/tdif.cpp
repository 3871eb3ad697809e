// Zuck's TDIF: among the pages that were requested longest ago, evict the oldest that was quick to fetch,
// and a slow one only if there is none.
#include <cmath>

#include "extensions/cache/evictions/queue.hpp"

namespace hc::cache {
namespace {

class Tdif final : public Eviction {
 public:
  Tdif(const Shelf& shelf, const ee::EvictionChoice& choice)
      : shelf_(shelf), choice_(choice), lines_(shelf) {}

  void admit(Slot page) override {
    const Duration took = shelf_.residents[page].fetch_time;
    mean_fetch_ += (to_seconds(took) - mean_fetch_) / static_cast<double>(++admitted_);
    facts_[page] = {++requests_,
                    choice_.threshold ? took < *choice_.threshold : to_seconds(took) < mean_fetch_};
    lines_.push(page, kRecent);
  }
  void touch(Slot page, std::uint64_t /*requests*/) override {
    facts_[page].last_request = ++requests_;
    lines_.requeue(page, kRecent);
  }
  void forget(Slot page) override { lines_.remove(page); }

  Slot victim() override {
    divide();
    return lines_.oldest(lines_.empty(kOldNear) ? kOldFar : kOldNear);
  }

  void preview(const Visitor& visit) override {
    divide();
    if (lines_.visit(visit, kOldNear) && lines_.visit(visit, kOldFar)) lines_.visit(visit, kRecent);
  }

 private:
  enum Line : std::uint8_t { kRecent, kOldNear, kOldFar };
  struct Facts {
    std::uint64_t last_request = 0;
    bool is_near = false;
  };

  std::size_t old_pages() const { return lines_.pages(kOldNear) + lines_.pages(kOldFar); }

  std::uint64_t newest_request(Line line) {
    return lines_.empty(line) ? 0 : facts_[lines_.newest(line)].last_request;
  }

  /// Moves the border so that the old lines have exactly their share of the pages.
  void divide() {
    const auto all = static_cast<double>(old_pages() + lines_.pages(kRecent));
    const auto share = static_cast<std::size_t>(std::ceil(choice_.oldest * all));
    while (old_pages() < share) {
      const Slot page = lines_.oldest(kRecent);
      lines_.requeue(page, facts_[page].is_near ? kOldNear : kOldFar);
    }
    while (old_pages() > share) {
      const Slot page =
          lines_.newest(newest_request(kOldNear) > newest_request(kOldFar) ? kOldNear : kOldFar);
      lines_.remove(page);
      lines_.push_oldest(page, kRecent);
    }
  }

  const Shelf& shelf_;
  ee::EvictionChoice choice_;
  Queues<3> lines_;
  BySlot<Facts> facts_;
  std::uint64_t requests_ = 0;
  std::uint64_t admitted_ = 0;
  double mean_fetch_ = 0;
};

}  // namespace

EvictionPtr make_tdif(const Shelf& shelf, const ee::EvictionChoice& choice) {
  return std::make_unique<Tdif>(shelf, choice);
}

}  // namespace hc::cache
