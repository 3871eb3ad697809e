// The pages under one key, and which of them stay. A Ref is whatever a store holds a page by.
#pragma once

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cstdint>

namespace hc::cache {

inline constexpr std::size_t kMostVariants = 16;

template <class Ref>
struct Variant {
  Ref ref;
  /// Orders the variants by their storing or their latest request.
  std::uint64_t last_used = 0;
  bool was_hit = false;
};

/// The newest is last.
template <class Ref>
using Variants = boost::container::small_vector<Variant<Ref>, 1>;

/// Adds a variant in place of those that give way. It counts as hit if one of them was.
template <class Ref, class Predicate>
void add_variant(Variants<Ref>& variants, Variant<Ref> added, const Predicate& gives_way) {
  for (const Variant<Ref>& old : variants) added.was_hit |= old.was_hit && gives_way(old);
  variants.erase(std::remove_if(variants.begin(), variants.end(), gives_way), variants.end());
  variants.push_back(std::move(added));
}

/// Removes one variant that is not the newest. Half of kMostVariants is kept for the variants that were hit
/// last, so that no run of requests for rare ones can push those out.
template <class Ref>
void evict_variant(Variants<Ref>& variants) {
  const auto standing = [&](const Variant<Ref>& variant) {
    const auto hit_later = std::ranges::count_if(variants, [&](const Variant<Ref>& other) {
      return other.was_hit && other.last_used > variant.last_used;
    });
    const bool is_protected = variant.was_hit && static_cast<std::size_t>(hit_later) < kMostVariants / 2;
    return std::pair(is_protected, variant.last_used);
  };
  variants.erase(std::ranges::min_element(variants.begin(), variants.end() - 1, {}, standing));
}

}  // namespace hc::cache
