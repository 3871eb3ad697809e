#include <catch2/catch.hpp>
#include <set>

#include "ee/library.hpp"
#include "http/vary.hpp"
#include "lab/virtual_clock.hpp"
#include "pages/store.hpp"
#include "tests/support/property.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// A store, beside a plain list of what it should hold. Which page goes is left to the eviction.
class CheckedStore {
 public:
  CheckedStore(const ee::Library& library, std::string_view eviction)
      : measure_(static_cast<pages::Measure>(draw(0, 2))),
        capacity_(measure_ == pages::Measure::objects ? draw(1, 6) : draw(1, 12'000)),
        store_(library.extension().make_store({capacity_, clock_, measure_})) {
    store_->arrange({{"", std::string(eviction)}});
  }

  void take_a_step(std::string_view eviction) {
    const int number = draw(0, 11);
    const std::string key = "h/" + std::to_string(number);
    const std::string site = number % 3 == 0 ? "own" : "*";
    const int action = draw(0, 11);
    clock_.advance(std::chrono::seconds(action % 3));
    evictions_.try_emplace(site, eviction);
    if (action < 6) insert(key, site, number < 4 ? std::to_string(draw(0, 2)) : "");
    if (action == 6 || action == 7) store_->touch(key, draw(0, 4));
    if (action == 8) store_->weigh(key, draw(-2, 5));
    if (action == 9) expect((store_->erase(key) != nullptr) == (held_.erase(key) == 1));
    if (action == 10) check_victims(site, draw(1, static_cast<int>(capacity_)));
    if (action == 11) {
      const auto other = ee::kEvictions.at(draw(0, ee::kEvictions.size() - 1));
      store_->arrange({{"", std::string(eviction)}, {"own", std::string(other)}});
      evictions_["own"] = other;
    }
    expect(store_->bytes() == used() && used() <= capacity_ && store_->objects() == held_.size());
    for (const auto& [name, variants] : held_) expect(store_->newest(name) == variants.back());
  }

 private:
  using Variants = std::vector<pages::PagePtr>;

  ByteCount room(const Variants& variants) const {
    ByteCount sum = 0;
    for (const pages::PagePtr& page : variants) sum += pages::room_of(*page, measure_);
    return sum;
  }

  ByteCount used() const {
    ByteCount sum = 0;
    for (const auto& [key, variants] : held_) sum += room(variants);
    return sum;
  }

  void insert(const std::string& key, const std::string& site, const std::string& variant) {
    const auto response = http::make_response(
        200, "OK", variant.empty() ? http::Fields{} : http::Fields{{"Vary", "V"}}, draw(1, 4000));
    const auto page = pages::make_page({.key = key,
                                        .site = site,
                                        .selector = http::variant_selector(*response, {{"V", variant}}),
                                        .response = response.get(),
                                        .cost = 1.0 * draw(0, 3),
                                        .fetch_time = Duration(draw(0, 3))});
    Variants evicted;
    const bool fits = room({page}) <= capacity_;
    const bool may_decline = (evictions_[site] == "lirs" || evictions_[site] == "w-tinylfu") &&
                             !held_.contains(key) && used() + room({page}) > capacity_;
    const bool is_kept = store_->insert(page, nullptr, evicted);
    expect(is_kept ? fits : evicted.empty() && (!fits || may_decline));
    if (!is_kept) return;

    Variants& variants = held_[key];
    std::erase_if(variants, [&](const auto& old) { return old->selector() == page->selector(); });
    variants.push_back(page);
    while (room(variants) > capacity_) variants.erase(variants.begin());
    for (const pages::PagePtr& victim : evicted) {
      expect(used() > capacity_);  // none goes without need
      expect(victim->key() != key && held_.erase(std::string(victim->key())) == 1);
    }
    expect(store_->find(*http::make_request("GET", "h", key.substr(1), {{"V", variant}})) == page);
  }

  void check_victims(const std::string& site, ByteCount wanted) {
    const auto victims = store_->victims(site, wanted);
    if (!victims) return expect(capacity_ - used() < wanted);
    ByteCount free = capacity_ - used();
    std::set<std::string> named;
    for (const ee::Victim& victim : *victims) {
      const std::string key(victim.key);
      expect(free < wanted && held_.contains(key) && named.insert(key).second);
      free += room(held_[key]);
    }
    expect(free >= wanted);
  }

  lab::VirtualClock clock_;
  pages::Measure measure_;
  ByteCount capacity_;
  std::unique_ptr<pages::Store> store_;
  std::map<std::string, Variants> held_;
  /// By site.
  std::map<std::string, std::string_view> evictions_;
};

}  // namespace

TEST_CASE("under any eviction a store keeps within its capacity, and loses only what it must and says") {
  const auto library = ee::Library::open_installed("cache");
  const std::string_view eviction = GENERATE(from_range(ee::kEvictions));
  CAPTURE(eviction);
  for_all(30, [&] {
    CheckedStore store(*library, eviction);
    for (int steps = draw(1, 120); steps > 0; --steps) store.take_a_step(eviction);
  });
}
