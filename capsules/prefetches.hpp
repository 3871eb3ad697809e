#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "base/time.hpp"
#include "http/manner.hpp"
#include "http/message.hpp"

namespace hc::capsules {

/// The pages that programs have asked a node to fetch, and the budget that pays for them. Each request of a
/// client earns one, so that no program can more than double the requests that a node sends up.
class Prefetches {
 public:
  static constexpr std::uint64_t kLargestBudget = 32;
  struct Prefetch {
    std::string site;
    std::string key;
    http::Manner manner;
  };
  using Start = std::function<void(const Prefetch&)>;

  explicit Prefetches(Clock& clock)
      : due_(clock, [this] {
          for (const Prefetch& prefetch : std::exchange(waiting_, {})) start_(prefetch);
        }) {}

  /// Sets what starts each prefetch. Call it before any `add`.
  void on_start(Start start) { start_ = std::move(start); }
  std::uint64_t budget() const { return budget_; }
  void earn(std::uint64_t requests) { budget_ = std::min(budget_ + requests, kLargestBudget); }
  /// Notes a client's latest request, which stands in as the cause for a hook that is about no request.
  void note_request(const http::RequestPtr& request) { latest_ = request; }
  /// Does nothing if the budget is spent. The prefetch starts from an alarm, after the transfer whose hook
  /// asked for it has gone on. `cause` is as in ee::Parent.
  void add(std::string_view site, std::string_view key, const http::Fields* cause) {
    if (budget_ == 0) return;
    --budget_;
    if (cause == nullptr && latest_) cause = &latest_->fields;
    waiting_.push_back(
        {std::string(site), std::string(key), cause != nullptr ? http::Manner::of(*cause) : http::Manner()});
    due_.ring_within({});
  }

 private:
  std::uint64_t budget_ = kLargestBudget;
  std::vector<Prefetch> waiting_;
  http::RequestPtr latest_;
  Start start_;
  Alarm due_;
};

}  // namespace hc::capsules
