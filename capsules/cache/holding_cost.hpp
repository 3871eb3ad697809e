#pragma once

#include <map>
#include <string>

#include "ee/context.hpp"
#include "pages/page.hpp"

namespace hc::capsules {

/// The second term of Backx et al.'s cost, for one node: each copy pays its size times the link cost to its
/// origin node, once for each lifetime that it is held.
class HoldingCost {
 public:
  explicit HoldingCost(const ee::Context& context) : context_(context) {}

  /// For the newest page of each key, as it enters the store and as it leaves or is replaced.
  void add(const pages::Page& page) {
    if (is_reloaded(page)) change(page, 1);
  }
  void remove(const pages::Page& page) {
    if (is_reloaded(page)) change(page, -1);
  }
  /// The cost up to now.
  double total();

 private:
  struct Site {
    std::int64_t pages = 0;
    double bytes_per_second = 0;
    double distance = 0;
    Time since;
  };
  /// A page that is never fresh, or fresh for ever, costs nothing to hold.
  static bool is_reloaded(const pages::Page& page) {
    const Duration lifetime = page.response.terms.lifetime.value_or(Duration(0));
    return lifetime != Duration(0) && lifetime < http::kForever;
  }
  void change(const pages::Page& page, int sign);
  /// Adds the site's cost since `since` to the total.
  void accrue(std::string_view name, Site& site);

  const ee::Context& context_;
  std::map<std::string, Site, std::less<>> sites_;
  double total_ = 0;
};

}  // namespace hc::capsules
