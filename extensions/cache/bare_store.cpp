#include "extensions/cache/bare_store.hpp"

#include "extensions/cache/ledger.hpp"

namespace hc::cache {
namespace {

class LedgerAlone final : public pages::BareStore {
 public:
  LedgerAlone(const pages::StoreSetup& setup, const std::string& eviction)
      : ledger_(setup, [](Slot /*page*/) { return std::string_view(); }) {
    ledger_.arrange({{"", eviction}});
    Eviction& chosen = *ledger_.partition_for({}).eviction;
    forgetful_ = chosen.reads_history() ? nullptr : &chosen;
  }

  [[gnu::flatten]] Slot insert(std::uint64_t hash, ByteCount room, double weight,
                               std::vector<Slot>& evicted) override {
    const Resident resident{.hash = hash, .room = room, .weight = weight, .latest = {ledger_.now()}};
    Ledger::Partition& partition = ledger_.partition_for({});
    const auto evict = [&](Slot victim) {
      ledger_.remove(victim);
      evicted.push_back(victim);
    };
    const bool fits = room <= ledger_.capacity() && ledger_.make_room(partition, resident, evict);
    return fits ? ledger_.add(partition, resident) : kNoSlot;
  }
  void renew(Slot page) override { ledger_.resize(page, ledger_[page].room); }
  void touch(Slot page) override {
    forgetful_ != nullptr ? forgetful_->touch(page, 1) : ledger_.touch(page, 1);
  }
  void weigh(Slot page, double weight) override { ledger_.weigh(page, weight); }
  void erase(Slot page) override { ledger_.remove(page); }
  ByteCount bytes() const override { return ledger_.used(); }

 private:
  Ledger ledger_;
  /// The eviction, if a hit concerns nothing else.
  Eviction* forgetful_ = nullptr;
};

}  // namespace

std::unique_ptr<pages::BareStore> make_bare_store(const pages::StoreSetup& setup,
                                                  const std::string& eviction) {
  return std::make_unique<LedgerAlone>(setup, eviction);
}

}  // namespace hc::cache
