#pragma once

#include "base/bounded_table.hpp"
#include "ee/context.hpp"

namespace hc::ee {

/// Lets a flood reach every node on a budget that is in proportion to the overlay. Equal shares of a budget
/// shrink at each fork, and most of them are lost with copies that come to a node for the second time. So the
/// first fork pays for a few links at every node, and a descendant whose own share is spent draws on those.
/// All the descendants together still cross no more links than the budget had.
class Reserves {
 public:
  explicit Reserves(const Context& context) : context_(context), drawn_(kMiB) {}

  /// Takes the price of a new reserve out of `budget`. If that is too small, there is no reserve.
  Reserve set_aside(std::uint32_t& budget);
  /// Returns false, and takes nothing, if this node has less of the reserve left.
  bool draw(const Reserve& reserve, std::uint32_t links);

 private:
  const Context& context_;
  std::uint64_t made_ = 0;
  /// By a reserve's id.
  BoundedTable<std::uint64_t> drawn_;
};

}  // namespace hc::ee
