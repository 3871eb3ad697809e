// The pages under one key, and which of them stay.
#pragma once

#include <boost/container/small_vector.hpp>

#include "pages/page.hpp"

namespace hopcache::cache {

inline constexpr std::size_t kMostVariants = 16;

struct Variant {
  pages::PagePtr page;
  /// Orders the variants by their storing or their latest request.
  std::uint64_t last_used = 0;
  bool was_hit = false;
};

/// The newest is last.
using Variants = boost::container::small_vector<Variant, 1>;

/// As pages::Store::find chooses.
pages::PagePtr select_variant(const Variants& variants, const http::Request& request);
/// Adds a page in place of those that pages::Store::insert names. It takes over their standing.
void add_variant(Variants& variants, Variant added, const pages::Page* replaced);
/// Removes one that is not the newest. Half of a key's places are kept for the variants that were hit last,
/// so that no run of requests for rare ones can push those out.
void evict_variant(Variants& variants);

}  // namespace hopcache::cache
