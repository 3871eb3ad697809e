#pragma once

#include <map>
#include <set>
#include <string>

#include "capsules/cache/downstream.hpp"
#include "capsules/cache/lazy_store.hpp"

namespace hc::capsules {

/// Sends and takes Holding capsules, by which a node tells its upstream neighbour whether it holds a page,
/// and whether it has the page covered. They are sent only for a site whose heuristic has on_holding.
class HoldingReports {
 public:
  /// `environment` is not used during construction.
  HoldingReports(ee::Context& context, ee::Environment& environment, const LazyStore& store,
                 Downstream& downstream)
      : context_(context), environment_(environment), store_(store), downstream_(downstream) {}

  /// Tells the upstream neighbour how things stand with a page now.
  void report(std::string_view site, std::string_view key) const;
  /// Records a neighbour's report, passes on a change in this node's own cover, and tells the heuristic.
  void on_holding(ee::FaceId from, const ee::Holding& holding);

  /// Has the site's pages from an earlier run reported, once. Returns false for a site that has been added
  /// before, or is one too many.
  bool add_restored_site(std::string_view site);
  /// Reports some of those pages, once the open store has restored them all. Returns false if it had nothing
  /// to do.
  bool report_restored();

 private:
  ee::Context& context_;
  ee::Environment& environment_;
  const LazyStore& store_;
  Downstream& downstream_;
  /// For each site that has been added: whether a pass through the store has taken it on.
  std::map<std::string, bool, std::less<>> restored_sites_;
  /// The sites of the pass that is under way, and the slot that it has reached.
  std::set<std::string, std::less<>> pass_sites_;
  std::size_t pass_slot_ = 0;
};

}  // namespace hc::capsules
