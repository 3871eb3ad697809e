#pragma once

#include "base/bounded_table.hpp"
#include "capsules/cache/room.hpp"
#include "capsules/coherence/page_rates.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// Chooses what a node wants to hear about its own copy of a strong site's page. The site's policy decides,
/// unless it is adaptive. Then a node with a cache keeps rates for each page, within the limit on soft state.
class Interests {
 public:
  Interests(const ee::Context& context, const CacheRoom& room)
      : context_(context), room_(room), rates_(context.limits.soft_state) {}

  /// `has_children` says that nodes below subscribe to the page through this one.
  ee::Interest choose(std::string_view site, std::string_view key, bool has_children);
  /// Where to note what happens to a page. Null unless the node has a choice to make. The pointer lasts
  /// until the next call.
  PageRates* rates(std::string_view site, std::string_view key);
  void note_unsubscribed(std::string_view key);

 private:
  const ee::Context& context_;
  const CacheRoom& room_;
  BoundedTable<PageRates> rates_;
};

}  // namespace hc::capsules
