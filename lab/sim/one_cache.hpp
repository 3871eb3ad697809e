#pragma once

#include <memory>
#include <vector>

#include "base/prefetch.hpp"
#include "ee/library.hpp"
#include "lab/experiment.hpp"
#include "pages/bare_store.hpp"

namespace hc::lab {

/// A cache that keeps every page it can, at a link cost of 1 from the server. It knows pages by their
/// numbers.
class OneCache final : Clock {
 public:
  enum class Found : std::uint8_t { fresh, stale, nothing };
  struct Outcome {
    Found found;
    ByteCount size;
    /// The copy has answered, although the page has changed.
    bool is_outdated;
  };

  /// The experiment must outlive the cache. Throws Error.
  OneCache(const Experiment& experiment, ByteCount capacity, const std::string& eviction);

  void advance_to(Duration time) { now_ = std::max(now_, time); }
  /// A hint that the page will be asked for soon.
  void expect(PageIndex page) const { fetch_ahead(&pages_[page]); }

  Outcome request(const Demand& demand) {
    Page& page = pages_[demand.page];
    if (page.slot == kNoSlot) return fetch(demand, page), Outcome{Found::nothing, page.size, false};
    store_->touch(page.slot);
    if (now_ >= page.expires) return fetch(demand, page), Outcome{Found::stale, page.size, false};
    return {Found::fresh, page.size, demand.version != 0 && versions_[demand.page] < demand.version};
  }
  /// These two do nothing for a page that is not held.
  void invalidate(PageIndex page);
  void weigh(PageIndex page, double weight);

  std::uint64_t objects() const { return objects_; }
  ByteCount bytes() const { return store_->bytes(); }
  /// As capsules::HoldingCost::total.
  double holding_cost();

 private:
  using Slot = pages::BareStore::Slot;
  static constexpr Slot kNoSlot = pages::BareStore::kNoSlot;
  struct alignas(32) Page {
    Duration expires{};
    ByteCount size = 0;
    std::uint64_t hash = 0;
    Slot slot = kNoSlot;
    /// Its lifetime is not for ever.
    bool expires_ever = false;
  };

  Time now() const override { return Time(now_); }
  void call_at(Time /*when*/, std::function<void()> /*action*/) override {}  // no eviction sets an alarm

  void fetch(const Demand& demand, Page& page);
  void forget(PageIndex page);
  void count_copy(PageIndex page, int sign);

  const Experiment& experiment_;
  Duration now_{};
  std::shared_ptr<const ee::Library> library_;
  std::unique_ptr<pages::BareStore> store_;
  std::vector<Page> pages_;
  std::vector<std::uint64_t> versions_;
  std::vector<PageIndex> by_slot_;
  std::vector<Slot> evicted_;
  std::uint64_t objects_ = 0;

  /// The copies that expire, and the bytes a second that it takes to reload them.
  std::int64_t reloaded_ = 0;
  double reload_rate_ = 0;
  Duration accrued_until_{};
  double holding_cost_ = 0;
};

}  // namespace hc::lab
