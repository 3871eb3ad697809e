#include "lab/sim/foresight.hpp"

#include <fmt/core.h>

#include "base/error.hpp"

namespace hc::lab {

constexpr std::uint32_t kNever = UINT32_MAX;

Foresight::Foresight(const Experiment& experiment) : next_by_page_(experiment.pages.size(), kNever) {
  const std::vector<NodeIndex> caches = experiment.caches();
  if (caches.size() != 1) {
    throw Error(
        fmt::format("belady is for one cache, and this network has {}; --optimum gives a network's bound",
                    caches.size()));
  }
  if (experiment.requests >= kNever)
    throw Error(fmt::format("belady takes fewer than {} requests; use --sample", kNever));
  cache_ = caches.front();
  next_by_request_.reserve(experiment.requests);
  experiment.for_each_demand([this](const Demand& demand) { next_by_request_.push_back(demand.page); });
  for (auto number = static_cast<std::uint32_t>(next_by_request_.size()); number-- > 0;)
    next_by_request_[number] = std::exchange(next_by_page_[next_by_request_[number]], number);
}

}  // namespace hc::lab
