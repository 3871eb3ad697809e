#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "base/time.hpp"

namespace hopcache::capsules {

/// The pages that programs have asked a node to fetch, and the budget that pays for them. Each request of a
/// client earns one, so that no program can more than double the requests that a node sends up.
class Prefetches {
 public:
  static constexpr std::uint64_t kLargestBudget = 32;
  using Start = std::function<void(const std::string& site, const std::string& key)>;

  explicit Prefetches(Clock& clock)
      : due_(clock, [this] {
          for (const auto& [site, key] : std::exchange(waiting_, {})) start_(site, key);
        }) {}

  void on_start(Start start) { start_ = std::move(start); }
  std::uint64_t budget() const { return budget_; }
  void earn(std::uint64_t requests) { budget_ = std::min(budget_ + requests, kLargestBudget); }
  /// It starts once the transfer whose hook has asked for it has gone on.
  void add(std::string_view site, std::string_view key) {
    if (budget_ == 0) return;
    --budget_;
    waiting_.emplace_back(site, key);
    due_.ring_within({});
  }

 private:
  std::uint64_t budget_ = kLargestBudget;
  std::vector<std::pair<std::string, std::string>> waiting_;
  Start start_;
  Alarm due_;
};

}  // namespace hopcache::capsules
