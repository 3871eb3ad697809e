#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "lab/generate/random.hpp"
#include "lab/option_reader.hpp"

namespace hc::lab {

/// The weight of each rank by Zipf's law, not normalised.
std::vector<double> zipf_weights(std::size_t count, double alpha);

/// Which page a client asks for. Clients draw ranks, and a shift gives ranks to other pages.
class Popularity {
 public:
  /// Reads the options about popularity. `pages` counts those of all sites. Throws Error.
  Popularity(OptionReader& options, std::size_t pages, std::size_t sites, std::size_t clients,
             std::uint64_t seed);

  /// Returns a page. `time` must never decrease.
  std::uint32_t draw(std::uint32_t client, Duration time);
  /// One of the `count` pages that rank last at present.
  std::uint32_t draw_unpopular(std::size_t count, Draws& draws) const {
    return page_of_rank_[page_of_rank_.size() - 1 - draws.below(count)];
  }

 private:
  void choose_subsets(OptionReader& options, std::size_t clients, Draws draws);
  void split_by_interest(OptionReader& options, std::size_t clients);
  void plan_shifts(OptionReader& options);
  std::size_t draw_rank(std::uint32_t client);

  Draws draws_;
  Draws shifts_;
  std::vector<std::uint32_t> page_of_rank_;
  /// The chance that a request is for one of the first `public_size_` ranks, and not the client's own.
  double public_share_ = 1;
  std::size_t public_size_;
  WeightedChoice public_choice_;
  /// Each client's own ranks, `own_size_` of them, in order.
  std::vector<std::uint32_t> own_ranks_;
  std::size_t own_size_ = 0;
  WeightedChoice own_choice_;
  Duration next_shift_ = Duration::max();
  std::optional<Duration> shift_period_;
  std::size_t shifted_ranks_ = 0;
};

}  // namespace hc::lab
