#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <string>
#include <vector>

#include "ee/reason.hpp"
#include "http/cache_key.hpp"

namespace hc::capsules {

struct MissedPage {
  std::string key;
  std::uint64_t misses = 0;
  /// Why the latest of these requests missed.
  ee::Reason reason = ee::Reason::none;
};

/// The pages for which an edge's clients most often wait for a server. It keeps Misra and Gries's summary, so
/// a count may be too low by one in kMostPages of all misses, and is never too high.
class Misses {
 public:
  static constexpr std::size_t kMostPages = 256;
  static constexpr std::size_t kLongestKey = 2048;

  void note(const http::CacheKey& key, ee::Reason reason);
  /// Up to `count` pages, the most missed first.
  std::vector<MissedPage> most(std::size_t count) const;

 private:
  boost::unordered_flat_map<std::uint64_t, MissedPage> pages_;
};

}  // namespace hc::capsules
