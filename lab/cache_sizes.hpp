#pragma once

#include <span>
#include <vector>

#include "lab/layout.hpp"
#include "lab/option_reader.hpp"
#include "pages/store.hpp"

namespace hc::lab {

/// What turns the setting of a cache's size into its capacity.
struct CacheScale {
  pages::Measure measure = pages::Measure::size;
  /// The room that all pages would take, of which a percentage is a share.
  double all_pages = 0;
  /// The share of the pages that are simulated, by which other sizes are multiplied.
  double sample = 1;
};

/// The capacity of each node, from the settings "cache", "cache_objects", "caches.*" and "willing". Throws
/// Error.
std::vector<ByteCount> size_caches(const Options& settings, const Layout& layout, const CacheScale& scale,
                                   std::uint64_t seed);

}  // namespace hc::lab
