// Evicts the page that was requested longest ago.
#include <list>
#include <vector>

#include "extensions/cache/eviction.hpp"

namespace hopcache::cache {
namespace {

class Lru final : public Eviction {
 public:
  void admit(Slot page) override {
    if (page >= places_.size()) places_.resize(page + 1);
    places_[page] = order_.insert(order_.end(), page);
  }
  void touch(Slot page, std::uint64_t /*requests*/) override {
    order_.splice(order_.end(), order_, places_[page]);
  }
  Slot victim() override { return order_.front(); }
  void forget(Slot page) override { order_.erase(places_[page]); }

 private:
  std::list<Slot> order_;
  std::vector<std::list<Slot>::iterator> places_;
};

}  // namespace

std::unique_ptr<Eviction> make_lru() { return std::make_unique<Lru>(); }

}  // namespace hopcache::cache
