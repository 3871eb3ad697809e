// Evicts the page with the fewest requests since it was stored; of equals, the one requested longest ago.
#include <map>
#include <vector>

#include "extensions/cache/eviction.hpp"

namespace hopcache::cache {
namespace {

class Lfu final : public Eviction {
 public:
  void admit(Slot page) override {
    if (page >= places_.size()) places_.resize(page + 1);
    places_[page] = by_count_.emplace(1, page);
  }
  void touch(Slot page, std::uint64_t requests) override {
    auto node = by_count_.extract(places_[page]);
    node.key() += requests;
    places_[page] = by_count_.insert(std::move(node));  // a multimap puts it after its equals
  }
  Slot victim() override { return by_count_.begin()->second; }
  void forget(Slot page) override { by_count_.erase(places_[page]); }

 private:
  using Order = std::multimap<std::uint64_t, Slot>;
  Order by_count_;
  std::vector<Order::iterator> places_;
};

}  // namespace

std::unique_ptr<Eviction> make_lfu() { return std::make_unique<Lfu>(); }

}  // namespace hopcache::cache
