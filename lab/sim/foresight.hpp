#pragma once

#include <cstdint>
#include <vector>

#include "lab/experiment.hpp"

namespace hc::lab {

/// What Belady's rule needs: when each page is next asked for. It takes four bytes for each request.
class Foresight {
 public:
  /// Reads the requests once more. Throws Error unless the experiment has one cache.
  explicit Foresight(const Experiment& experiment);

  NodeIndex cache() const { return cache_; }
  /// Call it for each request, in order.
  void pass(PageIndex page) { next_by_page_[page] = next_by_request_[passed_++]; }
  /// For the eviction `weight`: the later a page is needed, the lighter it is.
  double weight(PageIndex page) const { return -static_cast<double>(next_by_page_[page]); }

 private:
  NodeIndex cache_ = 0;
  std::vector<std::uint32_t> next_by_request_;
  std::vector<std::uint32_t> next_by_page_;
  std::size_t passed_ = 0;
};

}  // namespace hc::lab
